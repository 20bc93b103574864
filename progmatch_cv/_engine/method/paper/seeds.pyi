# Only compiled code calls this module: see seeds.pxd.
