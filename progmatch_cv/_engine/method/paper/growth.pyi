# Only compiled code calls this module: see growth.pxd.
