# Only compiled code calls this module: see regions.pxd.
