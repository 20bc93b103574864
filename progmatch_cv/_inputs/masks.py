"""Masks, which say what pairs may match."""

from collections.abc import Sequence, Sized
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._opencv.errors import InputTypeError, InputValueError
from .tensors import as_array, without_batch

Mask: TypeAlias = NDArray[np.uint8] | None


def checked_mask(name: str, value: Any, shape: tuple[int, int]) -> Mask:
    value = without_batch(as_array(name, value), 2)
    if value is None or 0 in shape:
        return None
    if not isinstance(value, np.ndarray):
        raise InputTypeError(
            f"{name} must be a uint8 or bool array of shape {shape}, or None; got {type(value).__name__}"
        )
    if not value.size:
        return None
    if value.dtype not in (np.uint8, np.bool_):
        raise InputTypeError(f"{name} has dtype {value.dtype}. Pass uint8 or bool, such as {name} != 0.")
    if value.shape != shape:
        cure = (
            f"Pass {name}.T." if value.shape == shape[::-1] else "It selects pairs of keypoints, not pixels."
        )
        raise InputValueError(
            f"{name} has shape {value.shape}, but must be (query rows, train rows) = {shape}. {cure}"
        )
    return np.ascontiguousarray(value).view(np.uint8)


def checked_masks(value: Any, num_queries: int, images: Sequence[Sized]) -> dict[int, NDArray[np.uint8]]:
    """The masks of those images that have one, by their numbers."""
    if value is not None and not isinstance(value, list | tuple):
        raise InputTypeError(
            f"masks must be a list with a mask for each added image, not {type(value).__name__}"
        )
    if not value:
        return {}
    if len(value) != len(images):
        raise InputValueError(
            f"masks has {len(value)} entries for {len(images)} added images. "
            "Give one for each; None allows every pair. Train descriptors go without a list around them."
        )
    masks = {
        i: checked_mask(f"masks[{i}]", mask, (num_queries, len(images[i])))
        for i, mask in enumerate(value)
        if mask is not None
    }
    return {i: mask for i, mask in masks.items() if mask is not None}
