"""One call of an OpenCV matcher, with the keypoints that it lacks. What OpenCV would refuse is left to it."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._matcher import ProgressiveMatcher
from .._matcher.collection import MOST_MATCHED_IN_FULL
from .._matcher.matcher import with_images_of
from .._opencv import cv2
from .added import added_to
from .memory import Memory
from .native import Native
from .reasons import TOO_FEW, UNUSUAL, LeftToOpenCV
from .sides import LEAST_KEYPOINTS, Side, as_array, check_descriptors, traced_side

Rows: TypeAlias = list[list[cv2.DMatch]]

LEAST_PENALTY = 2.0**10  # of ProgressiveMatcher


class Question:
    """`call` holds the arguments by name."""

    def __init__(self, call: dict[str, Any], native: Native, memory: Memory) -> None:
        query = as_array(call["queryDescriptors"])
        if len(query) < LEAST_KEYPOINTS:
            raise LeftToOpenCV(TOO_FEW)
        self.native, self._added = native, None if "trainDescriptors" in call else added_to(native, memory)
        train = self._added.largest if self._added else as_array(call["trainDescriptors"])
        if len(train) < LEAST_KEYPOINTS:
            raise LeftToOpenCV(TOO_FEW)
        check_descriptors(query, query, native)
        check_descriptors(train[:1] if self._added else train, query, native)
        self._masks = _checked_masks(call.get("masks") if self._added else [call.get("mask")], native)
        self.query = traced_side(query, native, memory)
        self.images: Sequence[Side] = (
            self._added.sides if self._added else [traced_side(train, native, memory)]
        )

    def ask(self, method: str, *args: Any, one_to_one: bool = False, **keywords: Any) -> Any:
        """ProgressiveMatcher's answer. `args` is k or the radius."""
        matcher, query = _matcher(self.native.norm, one_to_one), self.query
        if not self._added:
            return _ask_pair(matcher, method, query, self.images[0], *args, self._mask(0))
        answer = getattr(with_images_of(self._added.matcher, matcher), method)
        return answer(query.descriptors, *args, masks=self._masks, queryKpts=query.keypoints, **keywords)

    def ask_backwards(self) -> Iterator[cv2.DMatch]:
        """The matches that the train keypoints choose, so that many may share a query keypoint."""
        numbers: Sequence[int] = range(len(self.images))
        if len(numbers) > MOST_MATCHED_IN_FULL:
            numbers = sorted(number for number, _ in self.ask("rankImages", maxImages=None))
        for number in numbers:
            matcher, mask = _matcher(self.native.norm, False), self._mask(number)
            turned = None if mask is None else mask.T
            for found in _ask_pair(matcher, "match", self.images[number], self.query, turned):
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

    def _mask(self, number: int) -> NDArray[Any] | None:
        return self._masks[number] if self._masks else None


@functools.cache
def _matcher(norm: int, one_to_one: bool) -> ProgressiveMatcher:
    """Threads can share it, as the keypoints go with each call."""
    return ProgressiveMatcher(norm, one_to_one=one_to_one)


def _ask_pair(matcher: ProgressiveMatcher, method: str, query: Side, train: Side, *args: Any) -> Any:
    answer = getattr(matcher, method)
    return answer(
        query.descriptors, train.descriptors, *args, queryKpts=query.keypoints, trainKpts=train.keypoints
    )


def _checked_masks(masks: Any, native: Native) -> list[NDArray[Any] | None]:
    if masks is None or not len(masks) or native.is_flann:  # FLANN ignores them
        return []
    arrays = [None if mask is None else as_array(mask) for mask in masks]
    if any(
        mask is not None and mask.size and (mask.dtype != np.uint8 or native.cross_check) for mask in arrays
    ):
        raise LeftToOpenCV(UNUSUAL)
    return arrays
