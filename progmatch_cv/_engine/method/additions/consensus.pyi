# Only compiled code calls this module: see consensus.pxd.
