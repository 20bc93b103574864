"""Progressive feature matching for OpenCV: a drop-in for BFMatcher and the ratio test."""

import sys as _sys

from ._compiled import compiled_package

__path__ = [compiled_package()]

from ._dense import DenseMatches, densify_matches, match_images
from ._engine.result import MatchResult
from ._inputs.kernel import active_kernel
from ._inputs.options import MatchOptions
from ._many import PairResult, match_many, similar_pairs
from ._matcher import ProgressiveMatcher, ProgressiveMatcher_create
from ._matcher.arrays import match_arrays
from ._patch import Patch, patch
from ._refine import refine_matches
from .data import _scenes  # noqa: F401 (older pickles name it)

__version__ = "0.1.0"
__all__ = [
    "DenseMatches",
    "MatchOptions",
    "MatchResult",
    "PairResult",
    "Patch",
    "ProgressiveMatcher",
    "ProgressiveMatcher_create",
    "active_kernel",
    "densify_matches",
    "match_arrays",
    "match_images",
    "match_many",
    "patch",
    "refine_matches",
    "similar_pairs",
]

# Pickles name a class by its module, and must outlive any change to the private ones.
for _public in (DenseMatches, MatchOptions, MatchResult, PairResult, ProgressiveMatcher):
    _public.__module__ = __name__
# Older pickles of a public function or of an error name the module where it lay then.
for _former, _present in (
    ("_arrays", "_matcher.arrays"),
    ("_errors", "_opencv.errors"),
    ("_kernel", "_inputs.kernel"),
    ("_scenes", "data._scenes"),
):
    _sys.modules[f"{__name__}.{_former}"] = _sys.modules[f"{__name__}.{_present}"]
