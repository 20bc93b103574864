# Only compiled code calls this module: see supported_seeds.pxd.
