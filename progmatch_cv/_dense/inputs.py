"""Checks the images and the masks."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.tensors import as_array
from .._opencv.errors import InputTypeError, InputValueError
from .._refine.inputs import checked_image

LONGEST_SIDE = 32_766  # the most that cv2.remap takes


def checked_pixels(name: str, value: Any) -> NDArray[Any]:
    if isinstance(value, str | bytes | os.PathLike):
        raise InputTypeError(
            f"{name} must be an image as a NumPy array, not a path. Read it with cv2.imread."
        )
    if isinstance(value, np.ndarray) and value.ndim in (2, 3) and max(value.shape) > LONGEST_SIDE:
        raise _too_large(name)  # before any copy
    pixels = checked_image(name, value)
    if max(pixels.shape) > LONGEST_SIDE:
        raise _too_large(name)
    return pixels


def _too_large(name: str) -> InputValueError:
    return InputValueError(
        f"{name} has a side of over {LONGEST_SIDE:,} pixels. Reduce it, or match it in parts."
    )


def checked_image_mask(name: str, value: Any, pixels: NDArray[Any]) -> NDArray[Any] | None:
    if value is None:
        return None
    mask, shape = as_array(name, value), pixels.shape[:2]
    if not isinstance(mask, np.ndarray) or mask.dtype.kind not in "biu":
        held = mask.dtype if isinstance(mask, np.ndarray) else type(mask).__name__
        raise InputTypeError(
            f"{name} must be an array of bool or integers, not {held}. Pass a comparison, such as mask > 0."
        )
    if mask.shape not in (shape, (*shape, 1)):
        raise InputValueError(
            f"{name} has shape {mask.shape}, but must have its image's {shape} and one channel"
        )
    return np.asarray(mask).reshape(shape)
