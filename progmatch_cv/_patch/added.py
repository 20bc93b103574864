"""The images that a script has added to an OpenCV matcher, each traced to its keypoints only once."""

import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._matcher import ProgressiveMatcher
from .memory import Memory
from .native import Native
from .sides import LEAST_KEYPOINTS, Side, as_array, check_descriptors, traced_side

MOST_COLLECTIONS = 4  # prepared ones; a script seldom has more matchers with added images


class Added(NamedTuple):
    norm: int
    is_flann: bool
    matcher: ProgressiveMatcher
    #: The script's arrays. OpenCV returns the same objects each time, which is how they are known again.
    arrays: Sequence[NDArray[Any]] = ()
    first_rows: bytes = b""
    sides: tuple[Side, ...] = ()
    #: The array with most rows.
    largest: NDArray[Any] = np.empty((0, 0), np.uint8)
    #: The memory's count when it was last used.
    num_adds: int = -1

    def begins(self, arrays: Sequence[NDArray[Any]], native: Native, num_adds: int) -> bool:
        """Whether these are the first of the arrays. A change in place, as by RootSIFT, shows in any row."""
        is_blind = self.is_flann and self.num_adds == num_adds  # FLANN reads the arrays only after an add.
        return (
            (self.norm, self.is_flann) == (native.norm, native.is_flann)
            and len(self.arrays) <= len(arrays)
            and all(map(operator.is_, self.arrays, arrays))
            and (is_blind or self.first_rows == _first_rows(self.arrays))
        )


def added_to(native: Native, memory: Memory) -> Added:
    arrays = native.matcher.getTrainDescriptors()
    with memory.lock:
        known = [added for added in memory.collections if added.begins(arrays, native, memory.num_adds)]
        added = max(known, key=lambda added: len(added.arrays), default=None)
        memory.collections = [other for other in memory.collections if other is not added]
        added = added or Added(native.norm, native.is_flann, ProgressiveMatcher(native.norm))
        sides, largest = [], added.largest
        try:
            for rows in map(as_array, arrays[len(added.arrays) :]):
                check_descriptors(rows, largest if len(largest) else rows, native)
                sides.append(_side(rows, native, memory))
                largest = max(largest, rows, key=len)
        finally:  # What was traced before a refusal need not be traced again.
            added = _extended(added, arrays, sides, largest) if sides else added
            if added.arrays:
                memory.collections.append(added._replace(num_adds=memory.num_adds))
                del memory.collections[:-MOST_COLLECTIONS]
        return added


def _side(rows: NDArray[Any], native: Native, memory: Memory) -> Side:
    """An image with too few keypoints to match gets no positions, so that it cannot spoil the collection."""
    if len(rows) >= LEAST_KEYPOINTS:
        return traced_side(rows, native, memory)
    nowhere = np.full((len(rows), 4), np.nan, np.float32)
    return Side(native.comparable(rows), nowhere, nowhere)


def _extended(
    added: Added, arrays: Sequence[NDArray[Any]], sides: list[Side], largest: NDArray[Any]
) -> Added:
    matcher, start = added.matcher.clone(), len(added.arrays)
    matcher.add([side.descriptors for side in sides], [side.keypoints for side in sides])
    arrays = arrays[: start + len(sides)]
    first_rows = added.first_rows + _first_rows(arrays[start:])
    return added._replace(
        matcher=matcher, arrays=arrays, first_rows=first_rows, sides=(*added.sides, *sides), largest=largest
    )


def _first_rows(arrays: Sequence[NDArray[Any] | None]) -> bytes:
    return b"".join([rows[:1].tobytes() for rows in arrays if rows is not None])
