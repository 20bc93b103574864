"""Checks what a caller gives the tracker."""

import numpy as np

from .._inputs.tensors import as_array
from .._opencv import cv2
from .._opencv.detectors import DETECTORS
from .._opencv.errors import InputTypeError, InputValueError
from .pixels import Picture


def checked_picture(name: str, value: object, why_none: str) -> Picture:
    """Grey or BGR. It may share the caller's memory."""
    if value is None:
        raise InputTypeError(f"{name} is None, and must be an image. {why_none}: check for that first.")
    value = as_array(name, value)
    if not isinstance(value, np.ndarray):
        raise InputTypeError(f"{name} must be an image as a NumPy array, got {type(value).__name__}")
    if value.dtype != np.uint8:
        raise InputTypeError(
            f"{name} must be uint8, not {value.dtype}. Convert it with "
            f"cv2.normalize({name}, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)."
        )
    if not value.size or value.ndim < 2 or value.shape[2:] not in ((), (1,), (3,), (4,)):
        raise InputValueError(
            f"{name} has shape {value.shape}, but must be (height, width), or (height, width, channels) "
            "with 1, 3 or 4 channels last, and not empty"
        )
    picture = np.ascontiguousarray(value)
    if picture.shape[2:] == (4,):
        return cv2.cvtColor(picture, cv2.COLOR_BGRA2BGR)
    return picture[..., 0] if picture.shape[2:] == (1,) else picture


def checked_detector_name(value: object) -> str:
    if isinstance(value, str) and value.lower() in DETECTORS:
        return value.lower()
    error = InputValueError if isinstance(value, str) else InputTypeError
    raise error(f"detector must be one of {', '.join(map(repr, DETECTORS))}, got {value!r}")
