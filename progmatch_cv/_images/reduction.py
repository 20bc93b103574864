"""An image at the size to work on, and the way back to its own pixels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2

# Larger images are reduced for detection, which takes many seconds at 24 megapixels.
DETECTION_PIXELS = 4_000_000


@dataclass(frozen=True)
class Reduced:
    #: 8-bit grey or BGR.
    pixels: NDArray[np.uint8]
    #: The whole image's width and height over those of `pixels`.
    reduction: tuple[float, float]

    def in_full_pixels(self, points: NDArray[Any]) -> NDArray[np.float64]:
        return np.asarray((points.astype(np.float64) + 0.5) * self.reduction - 0.5)

    def in_own_pixels(self, points: NDArray[Any]) -> NDArray[np.float64]:
        return np.asarray((points.astype(np.float64) + 0.5) / self.reduction - 0.5)


def reduced(pixels: NDArray[np.uint8], most_pixels: float) -> Reduced:
    """This copies even at the same size, which frees any deep pixels that `pixels` lies in."""
    height, width = pixels.shape[:2]
    factor = max(1, math.sqrt(height * width / most_pixels))
    size = max(1, round(width / factor)), max(1, round(height / factor))
    smaller = np.asarray(cv2.resize(pixels, size, interpolation=cv2.INTER_AREA), np.uint8)
    return Reduced(smaller, (width / size[0], height / size[1]))
