# Only compiled code calls this module: see both_ways.pxd.
