"""The detector that joins the search while the target is lost."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .._opencv.detectors import Detector
from .pixels import Picture

SIGMA = 1.2  # below SIFT's 1.6, which finds the same blobs in half the pixels
WINDOW = (33, 33)  # pixels over which contrast is evened, about a descriptor's patch
CONTRAST = 24  # grey levels of mean deviation, at most
NOISE = 4  # grey levels; added to the deviation, so that a blank wall stays blank


class Scout(Detector):
    """SIFT for a small copy of the frame. Its blobs outlast blur and faint print, which leave no corners."""

    PIXELS = 30_000

    def __init__(self, name: str, count: int) -> None:
        super().__init__(name, count)
        self._native = cv2.SIFT.create(count, sigma=SIGMA)

    def __call__(self, image: Picture) -> tuple[list[cv2.KeyPoint], NDArray[Any] | None]:
        return super().__call__(_evened(image))


def _evened(grey: Picture) -> Picture:
    """With like contrast everywhere, so that bright clutter does not take all the keypoints."""
    texture = grey - cv2.blur(grey.astype(np.float32), WINDOW)
    gain = CONTRAST / (cv2.blur(np.abs(texture), WINDOW) + NOISE)
    return np.asarray(np.clip(128 + texture * gain, 0, 255), np.uint8)
