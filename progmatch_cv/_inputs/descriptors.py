"""Descriptor arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.copying import copied_rows
from .._engine.search.coding import SIFT_WIDTH
from .._engine.search.descriptors import Descriptors
from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError
from .limits import MAX_KEYPOINTS, MAX_WIDTH, check_count, check_width
from .tensors import as_array, is_tensor, without_batch

_READY_TYPES = np.dtype(np.float32), np.dtype(np.uint8)


def is_array(value: object) -> bool:
    return isinstance(value, np.ndarray | cv2.UMat) or is_tensor(value)


def checked_descriptors(name: str, value: Any) -> Descriptors:
    """A C-contiguous (N, D) array of uint8 or float32. N may be 0. It may share memory with `value`."""
    if type(value) is np.ndarray and _is_ready(value):
        return value
    value = as_array(name, value)
    if value is None or (isinstance(value, list | tuple) and not value):
        return np.empty((0, 0), np.float32)
    if _holds_keypoints(value):
        raise InputTypeError(
            f"{name} holds keypoints where descriptors belong. "
            "detectAndCompute returns (keypoints, descriptors): pass the second one here."
        )
    if not isinstance(value, np.ndarray):
        raise InputTypeError(
            f"{name} must be a NumPy array with a row for each keypoint, not {type(value).__name__}. "
            "Convert it with np.asarray(..., np.float32), or np.uint8 for binary descriptors."
        )
    has_channel_axis = value.shape[2:] == (1,)
    array = np.asarray(value if has_channel_axis else without_batch(value, 2))
    if array.ndim and not len(array):
        width = array.shape[1] if array.ndim > 1 else 0
        if array.dtype == np.bool_:
            return _packed(np.empty((0, width), bool))
        return np.empty((0, width), np.uint8 if array.dtype == np.uint8 else np.float32)
    if array.ndim == 1:
        array = array[None]
    elif has_channel_axis:
        array = array[:, :, 0]
    if array.ndim != 2 or not array.shape[1]:
        raise InputValueError(
            f"{name} has shape {value.shape}. Pass an (N, D) array with a row for each keypoint of one image."
        )
    check_count(name, array.shape[0])
    if array.dtype == np.bool_:
        array = _packed(array)
    check_width(name, array.shape[1])
    if array.dtype == np.uint8:
        return np.ascontiguousarray(array)
    if array.dtype.kind != "f":
        raise InputTypeError(
            f"{name} has dtype {array.dtype}. Use .astype(np.float32), "
            "or for binary descriptors bool, or uint8 with eight bits to a byte (np.packbits)."
        )
    with np.errstate(over="ignore", invalid="ignore"):  # too large for float32 counts as infinite
        return array if _is_ready(array) else copied_rows(array, np.float32)


def _packed(bits: NDArray[np.bool_]) -> Descriptors:
    """As scikit-image's ORB and BRIEF give them. A byte of zeros keeps 1,024 bits from passing for SIFT."""
    rows = np.packbits(bits, axis=1)
    return np.pad(rows, ((0, 0), (0, 1))) if rows.shape[1] == SIFT_WIDTH else rows


def _is_ready(array: Descriptors) -> bool:
    """Whether it is as a detector returns it, and needs none of the slower checks."""
    flags, shape = array.flags, array.shape
    has_shape = len(shape) == 2 and 0 < shape[0] <= MAX_KEYPOINTS and 0 < shape[1] <= MAX_WIDTH
    return has_shape and array.dtype in _READY_TYPES and flags.c_contiguous and flags.aligned


def _holds_keypoints(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and value.size > 0 and isinstance(value.flat[0], cv2.KeyPoint)
    return isinstance(value, list | tuple) and isinstance(value[0], cv2.KeyPoint)


def check_comparable(name: str, descriptors: Descriptors, other_name: str, other: Descriptors) -> None:
    if not len(descriptors) or not len(other):
        return
    if descriptors.dtype != other.dtype:
        raise InputTypeError(
            f"{name} is {descriptors.dtype} but {other_name} is {other.dtype}. "
            "Describe both images with the same extractor."
        )
    if descriptors.shape[1] != other.shape[1]:
        raise InputValueError(
            f"{name} has width {descriptors.shape[1]} but {other_name} has width {other.shape[1]}. "
            "Describe both images with the same extractor."
        )
