"""Moves matched points to where the pixels agree."""

from .api import refine_matches

__all__ = ["refine_matches"]
