# Only compiled code calls this module: see views.pxd.
