# Only compiled code calls this module: see evidence.pxd.
