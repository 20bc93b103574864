"""Matching over a set of images."""

from .api import PairResult, match_many
from .similar import similar_pairs

__all__ = ["PairResult", "match_many", "similar_pairs"]
