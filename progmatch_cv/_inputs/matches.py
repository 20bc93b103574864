"""Matches, from this matcher or any other."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._engine.result import MatchResult
from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError
from .tensors import Tensor, as_array, without_batch

Matches: TypeAlias = Sequence[cv2.DMatch] | MatchResult | NDArray[np.integer[Any]] | Tensor


def checked_pairs(matches: Any, num_first: int, num_second: int) -> NDArray[np.intp]:
    matches = without_batch(as_array("matches", matches), 2)
    if isinstance(matches, MatchResult):
        matches = matches.pairs
    elif isinstance(matches, Sequence) and all(isinstance(match, cv2.DMatch) for match in matches):
        matches = np.array([(match.queryIdx, match.trainIdx) for match in matches], np.intp).reshape(-1, 2)
    if not isinstance(matches, np.ndarray) or matches.dtype.kind not in "iu" or matches.shape[1:] != (2,):
        raise InputTypeError(
            "matches must be a flat list of cv2.DMatch, a MatchResult or an (M, 2) integer array"
        )
    if ((matches < 0) | (matches >= (num_first, num_second))).any():
        raise InputValueError(
            "matches has an index outside keypoints1 or keypoints2. Check the images' order."
        )
    return matches.astype(np.intp)
