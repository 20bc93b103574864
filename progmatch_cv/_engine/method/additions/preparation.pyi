# Only compiled code calls this module: see preparation.pxd.
