"""The images given to add."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import InputTypeError, InputValueError
from .._inputs.descriptors import check_comparable, checked_descriptors, is_array
from .._inputs.features import Features, checked_features
from .._inputs.tensors import as_array
from .._opencv import cv2
from .settings import Settings

_USAGE = "matcher.add([des1, des2], keypoints=[kp1, kp2])"


def extended(
    collection: tuple[Features, ...], descriptors: Any, keypoints: Any, settings: Settings
) -> tuple[Features, ...]:
    """The collection with copies of these images after it."""
    descriptors, keypoints = as_array("descriptors", descriptors), as_array("keypoints", keypoints)
    if descriptors is None or (is_array(descriptors) and not _is_stack(descriptors)):
        descriptors = [descriptors]
    if not isinstance(descriptors, list | tuple | np.ndarray):
        raise InputTypeError(f"descriptors must be a list of arrays, as in {_USAGE}")
    if len(descriptors) and isinstance(descriptors[0], cv2.KeyPoint):
        descriptors = [descriptors]  # so that the mix-up is named below
    added = []
    model = next((image for image in collection if len(image)), None)
    for i, (rows, points) in enumerate(zip(descriptors, _by_image(keypoints, len(descriptors)), strict=True)):
        name, points_name = f"descriptors[{i}]", f"keypoints[{i}]"
        rows = checked_descriptors(name, rows).copy()
        if points is None and len(rows):
            raise InputValueError(f"{name} has no keypoints, and this matcher needs them. Call {_USAGE}.")
        added.append(
            checked_features((points_name, name), points, rows, settings.norm, settings.options.preset)
        )
        if model is not None:
            check_comparable(name, rows, "an image added before it", model.descriptors)
        elif len(rows):
            model = added[-1]
    return (*collection, *added)


def _is_stack(array: Any) -> bool:
    if not isinstance(array, np.ndarray):
        return False
    return (array.ndim == 3 and array.shape[2] > 1) or (array.ndim == 1 and array.dtype == object)


def _by_image(keypoints: Any, num_images: int) -> Sequence[Any]:
    if keypoints is None:
        return [None] * num_images
    if not isinstance(keypoints, list | tuple | np.ndarray) or getattr(keypoints, "ndim", 1) == 0:
        raise InputTypeError(f"keypoints must be a list with an entry for each image, as in {_USAGE}")
    is_numeric = isinstance(keypoints, np.ndarray) and keypoints.dtype != object
    is_bare = is_numeric or not len(keypoints) or isinstance(keypoints[0], cv2.KeyPoint)
    if is_bare and num_images == 1:
        return [keypoints]
    if len(keypoints) != num_images:
        raise InputValueError(
            f"keypoints has {len(keypoints)} entries for the {num_images} images added. Call {_USAGE}."
        )
    return list(keypoints)
