# Only compiled code calls this module: see algorithm.pxd.
