# Only compiled code calls this module: see region_measures.pxd.
