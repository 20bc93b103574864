"""The keypoints given to setImagePairInfo, and the guard against using them for a later frame."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from .._engine.search.descriptors import Descriptors
from .._inputs.keypoints import Frames
from .._inputs.tensors import as_array, without_batch
from .._opencv.errors import InputTypeError, InputValueError

SAMPLED_ROWS = 64  # another frame changes nearly every row, so a sample tells at no cost


class StoredKeypoints(NamedTuple):
    frames: Frames
    #: Some rows of the descriptors with which they were first used.
    sample: Descriptors | None = None

    def used_with(self, name: str, descriptors: Descriptors) -> "StoredKeypoints":
        sample = descriptors[:: max(1, len(descriptors) // SAMPLED_ROWS)]
        if self.sample is None:
            return StoredKeypoints(self.frames, sample.copy())
        if not np.array_equal(self.sample, sample, equal_nan=True):
            raise InputValueError(
                f"{name} has changed since the last setImagePairInfo, so its keypoints are stale. "
                "Call matcher.setImagePairInfo(kp1, kp2) for each new frame or order of the images, "
                "or pass queryKpts=kp1, trainKpts=kp2 with the descriptors."
            )
        return self


def check_image_size(name: str, size: Any) -> None:
    if size is None:
        return
    size = without_batch(as_array(name, size), 1)
    is_sequence = isinstance(size, list | tuple) or (isinstance(size, np.ndarray) and size.ndim == 1)
    if not (is_sequence and len(size) == 2 and all(isinstance(side, numbers.Real) for side in size)):
        raise InputTypeError(f"{name} must be (width, height), or be left out; got {size!r}")
