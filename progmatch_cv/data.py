"""Rendered scenes to try the matcher on. They need no download, and the same seed gives the same picture."""

from ._scenes import moving_objects, object_in_clutter, panorama_views

__all__ = ["moving_objects", "object_in_clutter", "panorama_views"]
