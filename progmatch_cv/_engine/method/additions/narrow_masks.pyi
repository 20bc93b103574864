# Only compiled code calls this module: see narrow_masks.pxd.
