# Only compiled code calls this module: see among_all.pxd.
