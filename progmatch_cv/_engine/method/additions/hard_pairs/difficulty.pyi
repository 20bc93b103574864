# Only compiled code calls this module: see difficulty.pxd.
