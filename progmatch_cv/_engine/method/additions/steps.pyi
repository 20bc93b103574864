# Only compiled code calls this module: see steps.pxd.
