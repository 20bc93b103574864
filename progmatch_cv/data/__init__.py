"""Rendered scenes to try the matcher on. They need no download, and the same seed gives the same picture."""

from ._scenes import copies_in_clutter, covers_on_a_table, moving_objects, panorama_views

__all__ = ["copies_in_clutter", "covers_on_a_table", "moving_objects", "panorama_views"]
