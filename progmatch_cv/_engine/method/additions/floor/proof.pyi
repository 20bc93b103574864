# Only compiled code calls this module: see proof.pxd.
