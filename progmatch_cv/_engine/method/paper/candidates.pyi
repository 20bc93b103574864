# Only compiled code calls this module: see candidates.pxd.
