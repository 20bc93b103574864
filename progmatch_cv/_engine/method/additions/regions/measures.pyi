# Only compiled code calls this module: see measures.pxd.
