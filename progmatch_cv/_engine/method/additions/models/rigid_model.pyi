# Only compiled code calls this module: see rigid_model.pxd.
