# Only compiled code calls this module: see units.pxd.
