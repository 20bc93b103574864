# Only compiled code calls this module: see reach.pxd.
