"""The first matches, and their local maps."""
