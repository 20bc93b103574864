# Only compiled code calls this module: see run.pxd.
