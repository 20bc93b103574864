"""What the engine returns for a pair of images."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class MatchResult:
    """The accepted matches, in query order. `len(result)` is their number, M."""

    #: (M, 2): the row of the query keypoint and the row of the train keypoint.
    pairs: NDArray[np.intp]
    #: (M,): the descriptor distance in the chosen norm.
    distances: NDArray[np.float32]
    #: (M,): from 0 to 1. More confident matches are more often right; it is not a probability.
    confidence: NDArray[np.float32]
    #: (M,): the round in which each match was found; 0 for a seed.
    rounds: NDArray[np.int32]
    #: (M,): matches that move together share a number; 0 is the largest region. The matcher always fills it.
    regions: NDArray[np.int32] | None = None
    #: (M, 2, 2): how a small step at the query keypoint maps into the train image. Always filled too.
    local_maps: NDArray[np.float32] | None = None
    #: How strongly the matches show that the images share something; 0 with none. NaN if it was not stored.
    score: float = math.nan

    # It has no annotation, as that would make it a field. See `withholding`.
    _withheld = None

    def __len__(self) -> int:
        return len(self.pairs)


def no_matches() -> MatchResult:
    floats, ints = np.empty(0, np.float32), np.empty(0, np.int32)
    pairs, maps = np.empty((0, 2), np.intp), np.empty((0, 2, 2), np.float32)
    return MatchResult(pairs, floats, floats, ints, ints, maps, 0.0)


def withholding(doubtful: MatchResult) -> MatchResult:
    """No matches. Those that the features could not tell from chance go along, for the pixels to judge."""
    result = no_matches()
    object.__setattr__(result, "_withheld", doubtful)
    return result


def matches_to_grow(result: MatchResult) -> MatchResult:
    """Its own matches, or else those that it withholds, whose score is 0."""
    return result._withheld or result
