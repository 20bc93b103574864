# Only compiled code calls this module: see hard_pairs.pxd.
