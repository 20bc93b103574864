"""Nearest descriptors. It knows nothing of positions."""
