"""What one call of detectAndCompute or compute returned."""

import sys
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.keypoints import Frames, checked_frames
from .._opencv import cv2
from .fingerprints import Prints, fingerprints


def read_frames(keypoints: Sequence[cv2.KeyPoint]) -> Frames:
    """Rows of x, y, size and angle."""
    return checked_frames("keypoints", keypoints)[:, :4]


class Detection:
    """It keeps no descriptors, which are many times larger than their fingerprints."""

    __slots__ = ("_array", "frame_bytes", "is_reference", "keypoints", "print_bytes", "serial")

    def __init__(self, keypoints: Sequence[cv2.KeyPoint], descriptors: NDArray[Any]) -> None:
        #: The script's own objects, which it may move, in a list that it cannot reorder.
        self.keypoints = list(keypoints)
        # Bytes, because they can be searched and hashed.
        self.frame_bytes = read_frames(keypoints).astype(np.float32).tobytes()
        self.print_bytes = fingerprints(descriptors).tobytes()
        self._array = weakref.ref(descriptors)
        #: Set by the memory: how many came before it, and whether it was matched long afterwards.
        self.serial, self.is_reference = 0, False

    def __len__(self) -> int:
        return len(self.keypoints)

    @property
    def frames(self) -> NDArray[np.float32]:
        """The keypoints as they were when they were described."""
        return np.frombuffer(self.frame_bytes, np.float32).reshape(-1, 4)

    @property
    def prints(self) -> Prints:
        return np.frombuffer(self.print_bytes, np.uint64)

    def owns(self, rows: NDArray[Any]) -> bool:
        """Whether `rows` is the very array that the script was given, or a view of it."""
        array = self._array()
        return array is not None and (rows is array or rows.base is array)

    def is_held(self) -> bool:
        """Whether the script still has the array or any of the keypoints."""
        return self._array() is not None or _most_references(self.keypoints) > _ONLY_LISTED


def _most_references(objects: Sequence[object]) -> int:
    """A cv2.KeyPoint cannot be referred to weakly, so its references are counted."""
    return max(map(sys.getrefcount, objects))


_ONLY_LISTED = _most_references([object()])
