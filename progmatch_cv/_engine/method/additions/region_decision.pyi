# Only compiled code calls this module: see region_decision.pxd.
