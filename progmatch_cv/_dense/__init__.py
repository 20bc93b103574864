"""Dense matches: growth through the pixels, from given matches or from two images."""

from .api import densify_matches, match_images
from .result import DenseMatches

__all__ = ["DenseMatches", "densify_matches", "match_images"]
