"""`progmatch colmap`: takes the place of COLMAP's matcher, between its feature extractor and its mapper."""

from .command import add_command

__all__ = ["add_command"]
