# Only compiled code calls this module: see epipolar_search.pxd.
