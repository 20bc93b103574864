"""SIFT features of a work image, as affine frames in the pixels of the given image."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._images.tiles import detect_in_tiles
from .._opencv import cv2
from .._opencv.detectors import Detector
from .images import WorkImage

# A quarter of OpenCV's contrast threshold finds keypoints in shade and haze. The precise upscale takes
# a bias of a quarter of a pixel away. OpenCV 4.8 takes that setting only with all the others.
SIFT_SETTINGS = {
    "nOctaveLayers": 3,
    "contrastThreshold": 0.01,
    "edgeThreshold": 10,
    "sigma": 1.6,
    "descriptorType": cv2.CV_8U,
    "enable_precise_upscale": True,
}


class Features(NamedTuple):
    #: (N, 2, 3)
    frames: NDArray[np.float64]
    descriptors: NDArray[Any] | None


def detect(image: WorkImage, count: int) -> Features:
    keypoints, descriptors = detect_in_tiles(image.grey, Detector("sift", count, **SIFT_SETTINGS))
    points = image.in_given_pixels(keypoints[:, :2])
    size, angle = keypoints[:, 2], np.radians(keypoints[:, 3])
    cosine, sine = size * np.cos(angle), size * np.sin(angle)
    shapes = image.to_given[:, :2] @ np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
    is_allowed = image.allows(points)
    frames = np.dstack([shapes, points])[is_allowed]
    return Features(frames, None if descriptors is None or not len(frames) else descriptors[is_allowed])
