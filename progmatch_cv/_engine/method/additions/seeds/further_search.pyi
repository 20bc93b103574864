# Only compiled code calls this module: see further_search.pxd.
