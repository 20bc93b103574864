"""Checks the images, and that the keypoints fit them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._inputs.tensors import Tensor, as_array, without_batch
from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError

Image: TypeAlias = NDArray[Any] | cv2.UMat | Tensor

_READ_IN_PLACE = (np.uint8, np.uint16, np.float32, np.float64)
# Detectors that interpolate positions, or warp the image, put a few keypoints just outside it.
_OVERHANG = 0.02  # of the longer side
_STRAYS = 0.05  # of the keypoints, such as the padding of a batch
# Positions are single floats, which beyond this cannot hold a fraction of a pixel.
_LONGEST_SIDE = 2**20
SWAP_CURE = "Pass (x, y), which for scikit-image's keypoints is keypoints[:, ::-1]."


def checked_image(name: str, value: Any) -> NDArray[Any]:
    """(H, W, C) in a type that the sampler reads. The usual types are not copied, whatever their strides."""
    value = as_array(name, value)
    if not isinstance(value, np.ndarray):
        hint = " cv2.imread returns None for a file that it cannot read." if value is None else ""
        raise InputTypeError(f"{name} must be an image as a NumPy array; got {type(value).__name__}.{hint}")
    if value.dtype.kind not in "fiu":
        raise InputTypeError(f"{name} must hold integers or floats, not {value.dtype}. Use astype(np.uint8).")
    image = np.asarray(value)[..., None] if value.ndim == 2 else np.asarray(without_batch(value, 3))
    if image.ndim != 3 or image.shape[2] not in (1, 3, 4) or not image.size:
        raise InputValueError(
            f"{name} has shape {value.shape}, but must be (height, width), or (height, width, channels) "
            "with 1, 3 or 4 channels last, and not empty"
        )
    if max(image.shape) > _LONGEST_SIDE:
        raise InputValueError(f"{name} has a side of over {_LONGEST_SIDE:,} pixels. Refine it in tiles.")
    if image.dtype not in _READ_IN_PLACE or not image.flags.aligned:
        with np.errstate(over="ignore"):
            return image.astype(np.float32)
    return image


def _outside(image: NDArray[Any], points: NDArray[Any]) -> NDArray[np.bool_]:
    height, width = image.shape[:2]
    slack = 1 + _OVERHANG * max(height, width)
    x, y = points.T
    return np.asarray((x < -slack) | (x > width + slack) | (y < -slack) | (y > height + slack))


def fits_if_swapped(image: NDArray[Any], points: NDArray[Any]) -> bool:
    return not _outside(image, points[:, ::-1]).any()


def check_fit(
    number: int, image: NDArray[Any], points: NDArray[np.float64], matched: NDArray[np.intp]
) -> None:
    """The matched keypoints must lie in the image, and nearly all the others."""
    height, width = image.shape[:2]
    outside = _outside(image, points)
    if outside[matched].any() or np.count_nonzero(outside) > _STRAYS * len(points):
        stray = points[np.argmax(outside)]
        hint = f" They would fit as (row, column). {SWAP_CURE}" if fits_if_swapped(image, points) else ""
        raise InputValueError(
            f"keypoints{number} has a point at ({stray[0]:.1f}, {stray[1]:.1f}), outside image{number}, "
            f"which is {width} x {height}. Pass the image in which the keypoints were detected, at the "
            f"same size, and check the images' order.{hint}"
        )
    if np.isnan(points[matched]).any():
        raise InputValueError(f"keypoints{number} has a matched point at NaN. Leave that match out.")
