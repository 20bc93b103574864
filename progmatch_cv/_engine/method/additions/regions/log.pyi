# Only compiled code calls this module: see log.pxd.
