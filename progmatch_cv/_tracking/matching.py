"""How the tracker matches a frame with a view of the target."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from .._matcher import ProgressiveMatcher
from .._opencv import cv2
from .frame import Features

Match: TypeAlias = Callable[[Features], Sequence[cv2.DMatch]]
Matcher: TypeAlias = Callable[[Features, int], Match]  # takes a view's features and their norm


def progressive(view: Features, norm: int) -> Match:
    matcher = ProgressiveMatcher(norm, num_threads=1)  # detection has the other core
    matcher.add([view.descriptors], keypoints=[view.keypoints])
    matcher.train()  # once, so that each frame pays only for itself
    return lambda frame: matcher.match(frame.descriptors, queryKpts=frame.keypoints)
