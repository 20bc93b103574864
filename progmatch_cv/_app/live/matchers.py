"""The two sides of the comparison. Nothing else differs between them."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from ... import ProgressiveMatcher
from ..._opencv import cv2
from ..baseline import ratio_test
from .frame import Features

Match: TypeAlias = Callable[[Features], Sequence[cv2.DMatch]]
Matcher: TypeAlias = Callable[[Features, int], Match]  # takes a view's features and their norm


def progressive(view: Features, norm: int) -> Match:
    matcher = ProgressiveMatcher(norm, num_threads=1)  # detection has the other core
    matcher.add([view.descriptors], keypoints=[view.keypoints])
    matcher.train()  # once, so that each frame pays only for itself
    return lambda frame: matcher.match(frame.descriptors, queryKpts=frame.keypoints)


def plain(view: Features, norm: int) -> Match:
    matcher = cv2.BFMatcher(norm)
    return lambda frame: ratio_test(matcher, frame.descriptors, view.descriptors)


OURS, PEER = "ProgressiveMatcher", "Ratio test"
MATCHERS: dict[str, Matcher] = {OURS: progressive, PEER: plain}
