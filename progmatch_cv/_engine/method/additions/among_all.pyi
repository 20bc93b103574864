# Only compiled code calls this module: see rivals.pxd.
