"""Progressive feature matching for OpenCV: a drop-in for BFMatcher and the ratio test."""

from ._compiled import compiled_package

__path__ = [compiled_package()]

from ._arrays import match_arrays
from ._kernel import active_kernel
from ._many import PairResult, match_many, similar_pairs
from ._matcher import ProgressiveMatcher, ProgressiveMatcher_create
from ._options import MatchOptions
from ._patch import Patch, patch
from ._refine import refine_matches
from ._result import MatchResult

__version__ = "0.1.0"
__all__ = [
    "MatchOptions",
    "MatchResult",
    "PairResult",
    "Patch",
    "ProgressiveMatcher",
    "ProgressiveMatcher_create",
    "active_kernel",
    "match_arrays",
    "match_many",
    "patch",
    "refine_matches",
    "similar_pairs",
]

# Pickles name a class by its module, and must outlive any change to the private ones.
for _public in (MatchOptions, MatchResult, PairResult, ProgressiveMatcher):
    _public.__module__ = __name__
