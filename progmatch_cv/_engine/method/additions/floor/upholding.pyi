# Only compiled code calls this module: see upholding.pxd.
