# Only compiled code calls this module: see clones.pxd.
