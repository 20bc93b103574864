# Only compiled code calls this module: see motions.pxd.
