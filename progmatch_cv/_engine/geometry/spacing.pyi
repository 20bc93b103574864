# Only compiled code calls this module: see spacing.pxd.
