"""A place in image 2 for every pixel of image 1: a homography, a smooth bend, and steps at depth edges."""

from .dense_map import dense_map

__all__ = ["dense_map"]
