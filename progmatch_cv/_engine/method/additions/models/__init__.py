"""Homographies and epipolar geometries, and what follows from them."""
