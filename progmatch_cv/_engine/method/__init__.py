"""`paper/` has the paper's steps, a file for each, and `additions/` what the default preset adds to them."""
