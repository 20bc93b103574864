"""Keypoints, as cv2.KeyPoint objects or as an array of frames."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError
from .._opencv.objects import read_keypoints
from .limits import check_count
from .tensors import Tensor, as_array

Keypoints: TypeAlias = Sequence[cv2.KeyPoint] | NDArray[Any] | Tensor
Frames: TypeAlias = NDArray[np.float64]

VIEW_COLUMNS = 5
_FRAME_SHAPES = ((2,), (4,), (2, 3))
_FORMS = (
    "a sequence of cv2.KeyPoint, or an array of positions (N, 2), "
    "of x, y, size and angle (N, 4), or of affine frames (N, 2, 3)"
)
_PNP_HINT = (
    " If these are 3D points, pass the keypoints at which they were seen, and their projections as "
    "predicted=. The recipe for solvePnPRansac is in docs/predicted.md."
)


def checked_frames(name: str, value: Any) -> Frames:
    """A new array in one of the three shapes. None stands for an image with no keypoints.

    cv2.KeyPoint's class_id becomes a fifth column, where it may number the views of cv2.AffineFeature.
    """
    if value is None:
        return np.empty((0, 4))
    value = as_array(name, value)
    if isinstance(value, np.ndarray) and value.shape[:1] == (1,) and value.shape[2:] in _FRAME_SHAPES:
        value = value[0]  # a batch of one
    if not isinstance(value, (tuple, list, np.ndarray, Sequence)) or isinstance(value, (str, bytes)):
        raise InputTypeError(f"{name} must be {_FORMS}; got {type(value).__name__}")
    if isinstance(value, np.ndarray) and not value.ndim:
        raise InputValueError(f"{name} must be {_FORMS}; got a single value")
    check_count(name, len(value))
    if not len(value):
        return np.empty((0, 4))
    if isinstance(value[0], cv2.KeyPoint):
        frames = read_keypoints(tuple(value))
        if frames is None:
            raise InputTypeError(f"{name} mixes cv2.KeyPoint with other objects. Pass keypoints only.")
        return frames
    return _read_array(name, value)


def _read_array(name: str, value: Any) -> Frames:
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError):  # ragged, or a list of tensors that NumPy cannot read
        array = np.empty(0, object)
    if array.dtype.kind not in "fiu":
        held = type(value[0]).__name__ if array.dtype == object or array is not value else array.dtype
        raise InputTypeError(f"{name} must be {_FORMS}; it holds {held}")
    if array.shape[1:] == (1, 2):  # as goodFeaturesToTrack returns them
        array = array[:, 0]
    if array.shape[1:] not in _FRAME_SHAPES:
        hint = " Are these the descriptors?" if array.ndim == 2 and array.shape[1] > 8 else ""
        if array.shape[1:] in ((3,), (1, 3)):
            hint = _PNP_HINT
        raise InputValueError(f"{name} has shape {array.shape}, but must be {_FORMS}.{hint}")
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(array, np.float64, order="C")


def positions(frames: Frames) -> NDArray[np.float64]:
    return frames[:, :, 2] if frames.ndim == 3 else frames[:, :2]


def as_given(frames: Frames) -> Keypoints:
    """What `checked_frames` would make these frames from again."""
    if frames.shape[1] != VIEW_COLUMNS:
        return frames
    return [cv2.KeyPoint(x, y, size, angle, 0, 0, int(view)) for x, y, size, angle, view in frames.tolist()]
