# Only compiled code calls this module: see guided_growth.pxd.
