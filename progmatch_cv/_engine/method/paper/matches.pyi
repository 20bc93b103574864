# Only compiled code calls this module: see matches.pxd.
