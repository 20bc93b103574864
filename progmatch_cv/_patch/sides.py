"""An array that a script gives to an OpenCV matcher, with the keypoints that it was computed for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs.keypoints import Keypoints
from .._opencv import cv2
from .layout import laid_out
from .lookup import traced
from .memory import Memory
from .native import Native
from .reasons import NOT_FINITE, UNUSUAL, LeftToOpenCV

LEAST_KEYPOINTS = 5  # fewer cannot vouch for one another


class Side(NamedTuple):
    descriptors: NDArray[Any]
    frames: NDArray[np.float32]
    keypoints: Keypoints


def traced_side(rows: NDArray[Any], native: Native, memory: Memory) -> Side:
    return Side(native.comparable(rows), *laid_out(traced(rows, memory)))


def as_array(value: object) -> NDArray[Any]:
    if isinstance(value, cv2.UMat):
        value = value.get()
    if value is None:
        return np.empty((0, 0), np.uint8)
    if not isinstance(value, np.ndarray) or (value.ndim != 2 and value.size):
        raise LeftToOpenCV(UNUSUAL)
    return np.asarray(value)


def check_descriptors(rows: NDArray[Any], model: NDArray[Any], native: Native) -> None:
    if not len(rows):
        return
    if not native.takes(rows.dtype) or rows.dtype != model.dtype or rows.shape[1:] != model.shape[1:]:
        raise LeftToOpenCV(UNUSUAL)
    if rows.dtype == np.float32 and not np.isfinite(rows).all():
        raise LeftToOpenCV(NOT_FINITE)
