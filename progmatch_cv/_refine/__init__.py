"""Moves matched points to where the pixels agree."""

from .pipeline import refine_matches

__all__ = ["refine_matches"]
