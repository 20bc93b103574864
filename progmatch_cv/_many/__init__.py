"""Matching over a set of images."""

from .schedule import PairResult, match_many

__all__ = ["PairResult", "match_many"]
