"""One call of an OpenCV matcher, with the keypoints that it lacks. What OpenCV would refuse is left to it."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._inputs.keypoints import Keypoints
from .._matcher import ProgressiveMatcher
from .._opencv import cv2
from .layout import laid_out
from .lookup import traced
from .memory import Memory
from .native import Native
from .reasons import NOT_FINITE, TOO_FEW, UNUSUAL, LeftToOpenCV

Rows: TypeAlias = list[list[cv2.DMatch]]

LEAST_KEYPOINTS = 5  # fewer cannot vouch for one another
LEAST_PENALTY = 2.0**10  # of ProgressiveMatcher
SAMPLED_ROWS = 16  # enough to tell whether the descriptors of known keypoints have been rescaled


class Side(NamedTuple):
    descriptors: NDArray[Any]
    frames: NDArray[np.float32]
    keypoints: Keypoints

    def signature(self) -> tuple[bytes, bytes]:
        return self.frames.tobytes(), self.descriptors[:: len(self.frames) // SAMPLED_ROWS + 1].tobytes()


class Question:
    """`call` holds the arguments by name."""

    def __init__(self, call: dict[str, Any], native: Native, memory: Memory) -> None:
        self.native, self._memory, self._is_pair = native, memory, "trainDescriptors" in call
        given = [call["trainDescriptors"]] if self._is_pair else native.matcher.getTrainDescriptors()
        query, images = _array(call["queryDescriptors"]), [_array(image) for image in given]
        if min(len(query), max(map(len, images), default=0)) < LEAST_KEYPOINTS:
            raise LeftToOpenCV(TOO_FEW)
        for rows in (query, *images):
            _check_descriptors(rows, query, native)
        masks = [call.get("mask")] if self._is_pair else call.get("masks")
        self._masks = _checked_masks(masks, len(images), native)
        self.query, *self.images = (self._side(rows) for rows in (query, *images))

    def ask(self, method: str, *args: Any, one_to_one: bool = False) -> Any:
        """ProgressiveMatcher's answer. `args` is k or the radius."""
        matcher, query = _matcher(self.native.norm, one_to_one), self.query
        if self._is_pair:
            return _ask_pair(matcher, method, query, self.images[0], *args, self._masks[0])
        answer = getattr(self._with_collection(matcher), method)
        return answer(query.descriptors, *args, masks=self._masks, queryKpts=query.keypoints)

    def ask_backwards(self) -> Iterator[cv2.DMatch]:
        """The matches that the train keypoints choose, so that many may share a query keypoint."""
        for number, (image, mask) in enumerate(zip(self.images, self._masks, strict=True)):
            matcher, turned = _matcher(self.native.norm, False), None if mask is None else mask.T
            for found in _ask_pair(matcher, "match", image, self.query, turned):
                yield cv2.DMatch(found.trainIdx, found.queryIdx, number, found.distance)

    def ask_opencv(self) -> tuple[cv2.DMatch, ...]:
        """OpenCV's own `match` against the first train image."""
        return self.native.match(self.query.descriptors, self.images[0].descriptors)

    def true_distance(self, match: cv2.DMatch) -> float:
        train = self.images[match.imgIdx].descriptors[match.trainIdx]
        return cv2.norm(self.query.descriptors[match.queryIdx], train, self.native.norm)

    def penalty_of(self, match: cv2.DMatch) -> float:
        """The power of two in this entry's distance, or 0 if it is an accepted match."""
        if match.distance < LEAST_PENALTY:
            return 0
        excess = match.distance - self.true_distance(match)
        return 2.0 ** round(math.log2(excess)) if excess > match.distance / 2 else 0

    def _side(self, rows: NDArray[Any]) -> Side:
        if not len(rows):
            return Side(rows, np.empty((0, 4), np.float32), ())
        places = laid_out(traced(rows, self._memory))
        if rows.dtype == np.uint8 and not self.native.is_binary:
            rows = rows.astype(np.float32)  # the same distances, without the warning that ORB needs Hamming
        return Side(rows, *places)

    def _with_collection(self, empty: ProgressiveMatcher) -> ProgressiveMatcher:
        def filled() -> ProgressiveMatcher:
            matcher = empty.clone()
            matcher.add([side.descriptors for side in self.images], [side.keypoints for side in self.images])
            return matcher

        return self._memory.collection((empty, *(side.signature() for side in self.images)), filled)


@functools.cache
def _matcher(norm: int, one_to_one: bool) -> ProgressiveMatcher:
    """Threads can share it, as the keypoints go with each call."""
    return ProgressiveMatcher(norm, one_to_one=one_to_one)


def _ask_pair(matcher: ProgressiveMatcher, method: str, query: Side, train: Side, *args: Any) -> Any:
    answer = getattr(matcher, method)
    return answer(
        query.descriptors, train.descriptors, *args, queryKpts=query.keypoints, trainKpts=train.keypoints
    )


def _array(value: object) -> NDArray[Any]:
    if isinstance(value, cv2.UMat):
        value = value.get()
    if value is None:
        return np.empty((0, 0), np.uint8)
    if not isinstance(value, np.ndarray) or (value.ndim != 2 and value.size):
        raise LeftToOpenCV(UNUSUAL)
    return np.asarray(value)


def _check_descriptors(rows: NDArray[Any], query: NDArray[Any], native: Native) -> None:
    if not len(rows):
        return
    if not native.takes(rows.dtype) or rows.dtype != query.dtype or rows.shape[1:] != query.shape[1:]:
        raise LeftToOpenCV(UNUSUAL)
    if rows.dtype == np.float32 and not np.isfinite(rows).all():
        raise LeftToOpenCV(NOT_FINITE)


def _checked_masks(masks: Any, count: int, native: Native) -> list[NDArray[Any] | None]:
    if masks is None or not len(masks) or native.is_flann:  # FLANN ignores them
        return [None] * count
    arrays = [None if mask is None else _array(mask) for mask in masks]
    if any(
        mask is not None and mask.size and (mask.dtype != np.uint8 or native.cross_check) for mask in arrays
    ):
        raise LeftToOpenCV(UNUSUAL)
    return arrays
