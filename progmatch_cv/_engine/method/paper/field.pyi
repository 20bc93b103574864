# Only compiled code calls this module: see field.pxd.
