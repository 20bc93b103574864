# Only compiled code calls this module: see forming.pxd.
