# Only compiled code calls this module: see two_view.pxd.
