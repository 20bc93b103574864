# Only compiled code calls this module: see traits.pxd.
