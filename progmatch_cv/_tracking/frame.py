"""A frame, and the features that each way of looking finds in it."""

import contextlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .._opencv.detectors import Detector, as_grey
from .outlines import Outline, Points, rescaled
from .pixels import Picture, Pyramid, reduced

LONGEST_SIDE = 960  # larger frames are reduced, to keep up
DETECTED_PIXELS = 640 * 480  # ORB takes over a frame's time on more; the pixels give the precision anyway


@dataclass(frozen=True)
class Features:
    keypoints: list[cv2.KeyPoint]
    descriptors: NDArray[Any] | None
    #: Where they lie in the frame or the reference. The keypoints may be from a reduced or slanted copy.
    points: Points

    @classmethod
    def of(cls, grey: Picture, detector: Detector) -> "Features":
        keypoints, descriptors = detector(grey)
        return cls(keypoints, descriptors, np.reshape(cv2.KeyPoint.convert(keypoints), (-1, 2)))


@dataclass(frozen=True)
class Look:
    """A detector, the part of a frame that it sees, and the size to which that is reduced."""

    detector: Detector
    most_pixels: int = DETECTED_PIXELS
    #: Of the frame's sides, about its centre.
    share: float = 1


class Frame:
    def __init__(self, original: Picture, number: int) -> None:
        self.number, self.image = number, reduced(original, LONGEST_SIDE)
        self._reduction = np.divide(original.shape[1::-1], self.image.shape[1::-1])
        self._grey = as_grey(self.image)
        self.pixels = Pyramid(self._grey)
        self._features: dict[Look, Features] = {}
        self._detections: dict[Look, threading.Thread] = {}

    @contextlib.contextmanager
    def detecting(self, look: Look) -> Iterator[None]:
        """Finds these features on another thread, which ends with the block."""

        def detect() -> None:
            with contextlib.suppress(Exception):  # `features` meets it again, in the caller's thread
                self._detected(look)

        thread = threading.Thread(target=detect, name="progmatch detection")
        with contextlib.suppress(RuntimeError):  # with no thread to be had, `features` does the work
            thread.start()
            self._detections[look] = thread
        try:
            yield
        finally:
            self._await(look)

    def features(self, look: Look) -> Features:
        self._await(look)
        return self._detected(look)

    def _await(self, look: Look) -> None:
        if look in self._detections:
            self._detections[look].join()

    def _detected(self, look: Look) -> Features:
        if look not in self._features:
            height, width = self._grey.shape
            left, top = (round(side * (1 - look.share) / 2) for side in (width, height))
            grey = self._grey[top : height - top, left : width - left]
            small = reduced(grey, round(max(grey.shape) * (look.most_pixels / grey.size) ** 0.5))
            found = Features.of(small, look.detector)
            points = rescaled(found.points, np.divide(grey.shape, small.shape)[::-1]) + np.array([left, top])
            self._features[look] = Features(found.keypoints, found.descriptors, points)
        return self._features[look]

    def in_source_pixels(self, outline: Outline) -> Outline:
        return rescaled(outline, self._reduction)
