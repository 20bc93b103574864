# Only compiled code calls this module: see leads.pxd.
