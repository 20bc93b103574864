# Only compiled code calls this module: see recovery.pxd.
