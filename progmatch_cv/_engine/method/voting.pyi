# Only compiled code calls this module: see voting.pxd.
