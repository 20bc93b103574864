# Only compiled code calls this module: see verification.pxd.
