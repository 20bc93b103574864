# Only compiled code calls this module: see local_ransac.pxd.
