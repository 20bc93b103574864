"""OpenCV's detectors by name, wherever this build keeps them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import cv2
from .errors import InputValueError

DETECTORS = ("sift", "orb", "kaze", "akaze", "brisk", "surf")
_IN_CONTRIB = "OpenCV 5 has it in the opencv-contrib-python wheel; install that in place of your OpenCV wheel"
_NON_FREE = "no wheel has it; build OpenCV with opencv_contrib and OPENCV_ENABLE_NONFREE=ON"


def as_grey(image: NDArray[Any]) -> NDArray[Any]:
    return cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image


class Detector:
    """Finds and describes an image's strongest keypoints, `count` at most."""

    def __init__(self, name: str, count: int, **settings: Any) -> None:
        self.name, self.count = name, count
        factory = f"{name.upper()}_create"
        create: Any = getattr(cv2, factory, None) or getattr(getattr(cv2, "xfeatures2d", None), factory, None)
        try:
            self._native = create(count, **settings) if name in ("sift", "orb") else create()
        except (TypeError, cv2.error):  # absent, or present in name only
            cure = _NON_FREE if name == "surf" else _IN_CONTRIB
            raise InputValueError(f"this OpenCV has no {name.upper()}: {cure}") from None
        self.norm: int = self._native.defaultNorm()

    def __call__(self, image: NDArray[Any]) -> tuple[list[cv2.KeyPoint], NDArray[Any] | None]:
        grey = as_grey(image)
        if min(grey.shape) < 16:  # nothing to describe, and some image pyramids fail
            return [], None
        keypoints, descriptors = self._native.detectAndCompute(grey, None)
        if len(keypoints) <= self.count:
            return list(keypoints), descriptors
        strongest = np.argsort([-keypoint.response for keypoint in keypoints], kind="stable")[: self.count]
        return [keypoints[i] for i in strongest], descriptors[strongest]
