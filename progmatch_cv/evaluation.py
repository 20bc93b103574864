"""The paper's three measures of a set of matches (Heinly, Dunn and Frahm, ECCV 2012), from 0 to 1."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine.result import MatchResult
from ._inputs.keypoints import Keypoints, checked_frames, positions
from ._inputs.matches import checked_pairs
from ._inputs.options import checked_count
from ._inputs.tensors import as_array, without_batch
from ._opencv import cv2
from ._opencv.errors import InputValueError

__all__ = ["Scores", "evaluate", "matching_score", "precision", "putative_match_ratio"]

_PAPER_THRESHOLD = 10.0  # pixels


def putative_match_ratio(num_matches: int, num_features: int) -> float:
    """Matches over query features: how much a matcher offers. 0 with no features."""
    return _share("num_matches", num_matches, "num_features", num_features)


def precision(num_correct: int, num_matches: int) -> float:
    """Correct matches over matches. 0 with no matches."""
    return _share("num_correct", num_correct, "num_matches", num_matches)


def matching_score(num_correct: int, num_features: int) -> float:
    """Correct matches over query features: the product of the other two measures."""
    return _share("num_correct", num_correct, "num_features", num_features)


@dataclass(frozen=True)
class Scores:
    """The three measures for one pair of images, and the counts behind them."""

    putative_match_ratio: float
    precision: float
    matching_score: float
    num_matches: int
    num_correct: int


def evaluate(
    keypoints1: Keypoints | None,
    keypoints2: Keypoints | None,
    matches: Sequence[cv2.DMatch] | MatchResult | NDArray[Any],
    homography: ArrayLike,
    threshold: float = _PAPER_THRESHOLD,
) -> Scores:
    """Scores any matcher's result against the true homography from image 1 to image 2.

    `matches` is a list of cv2.DMatch, a `MatchResult` or an (M, 2) array of indices. A match is
    correct when the homography puts its query keypoint within `threshold` pixels of its train keypoint.
    """
    first = positions(checked_frames("keypoints1", keypoints1))
    second = positions(checked_frames("keypoints2", keypoints2))
    pairs, matrix = checked_pairs(matches, len(first), len(second)), _checked_homography(homography)
    if not isinstance(threshold, numbers.Real) or not threshold > 0:
        raise InputValueError(f"threshold must be a number of pixels above 0, got {threshold!r}")
    with np.errstate(all="ignore"):  # a point sent to infinity is simply not correct
        moved = np.c_[first[pairs[:, 0]], np.ones(len(pairs))] @ matrix.T
        errors = np.linalg.norm(moved[:, :2] / moved[:, 2:] - second[pairs[:, 1]], axis=1)
    correct = int(np.count_nonzero(errors < threshold))
    return Scores(
        putative_match_ratio(len(pairs), len(first)),
        precision(correct, len(pairs)),
        matching_score(correct, len(first)),
        len(pairs),
        correct,
    )


def _share(part_name: str, part: int, whole_name: str, whole: int) -> float:
    whole, part = checked_count(whole_name, whole, 0, 2**63), checked_count(part_name, part, 0, 2**63)
    if part > whole:
        raise InputValueError(
            f"{part_name} ({part}) is above {whole_name} ({whole}). "
            "Check their order, and count at most one match for each query feature."
        )
    return part / whole if whole else 0.0


def _checked_homography(homography: ArrayLike) -> NDArray[np.float64]:
    homography = without_batch(as_array("homography", homography), 2)
    try:
        matrix = np.asarray(homography, np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (3, 3) or not np.isfinite(matrix).all():
        raise InputValueError("homography must be a finite 3 x 3 matrix that maps image 1 to image 2")
    return matrix
