# Only compiled code calls this module: see ratio_test.pxd.
