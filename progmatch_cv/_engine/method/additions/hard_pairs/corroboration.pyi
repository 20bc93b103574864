# Only compiled code calls this module: see corroboration.pxd.
