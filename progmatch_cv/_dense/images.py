"""An image as the dense steps see it: 8-bit grey, reduced, and cut to its mask."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._images.reduction import DETECTION_PIXELS, reduced
from .._images.tones import to_8_bits
from .._opencv import cv2
from .table import MAP, QUERY, TRAIN, Floats

MASK_MARGIN = 32  # pixels; a descriptor at the mask's rim still sees its surroundings
ANTIALIASING = 0.4  # a blur's sigma over the tilt; averaging over whole pixels does the rest
LEAST_SQUARENESS = 0.3  # sides of about 11 to 1; a longer strip would be turned into a huge, empty box

Matrix: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class WorkImage:
    grey: NDArray[np.uint8]
    #: (2, 3): the affine map from its pixels to those of the given image.
    to_given: Matrix
    #: The given image's height and width, and its mask.
    shape: tuple[int, ...]
    mask: NDArray[Any] | None

    @property
    def reduction(self) -> float:
        return math.sqrt(abs(np.linalg.det(self.to_given[:, :2])))

    @property
    def squareness(self) -> float:
        """1 for a square. The box round a turned image is at most twice its area over this."""
        return 4 * self.grey.size / sum(self.grey.shape) ** 2

    @property
    def can_slant(self) -> bool:
        return self.squareness > LEAST_SQUARENESS

    def within(self, most_pixels: float) -> "WorkImage":
        if self.grey.size <= most_pixels:
            return self
        smaller = reduced(self.grey, most_pixels)
        return self._followed_by(smaller.pixels, _scaling(*smaller.reduction))

    def slanted(self, tilt: float, degrees: float) -> "WorkImage":
        """As from a slant that shortens the direction of `degrees` by the factor `tilt`, like ASIFT."""
        turn = np.asarray(cv2.getRotationMatrix2D((0, 0), degrees, 1))
        outline = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * self.grey.shape[::-1] @ turn[:, :2].T
        turn[:, 2] = -outline.min(0)
        width, height = np.ceil(np.ptp(outline, axis=0)).astype(int).tolist()
        turned = cv2.warpAffine(self.grey, turn, (width, height), borderMode=cv2.BORDER_REPLICATE)
        turned = cv2.GaussianBlur(turned, (2 * int(tilt) + 1, 1), ANTIALIASING * tilt)
        columns = max(1, round(width / tilt))
        view = cv2.resize(turned, (columns, height), interpolation=cv2.INTER_AREA)
        back = self._followed_by(turned, cv2.invertAffineTransform(turn))
        return back._followed_by(view, _scaling(width / columns, 1))

    def in_given_pixels(self, points: NDArray[Any]) -> NDArray[np.float64]:
        return np.asarray(points @ self.to_given[:, :2].T + self.to_given[:, 2])

    def in_own_pixels(self, points: NDArray[Any]) -> NDArray[np.float64]:
        return np.asarray((points - self.to_given[:, 2]) @ np.linalg.inv(self.to_given[:, :2]).T)

    def allows(self, points: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether each of these points of the given image lies inside it, and inside its mask."""
        (x, y), (height, width) = points.T, self.shape
        is_allowed = (x > -0.5) & (x < width - 0.5) & (y > -0.5) & (y < height - 0.5)
        if self.mask is not None:
            column, row = np.rint(points[is_allowed]).astype(np.intp).T
            is_allowed[is_allowed] = self.mask[row, column] != 0
        return np.asarray(is_allowed)

    def _followed_by(self, grey: NDArray[Any], back: Matrix) -> "WorkImage":
        return WorkImage(grey, self.to_given @ np.vstack([back, (0, 0, 1)]), self.shape, self.mask)


def _scaling(across: float, down: float) -> Matrix:
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]])


def work_image(pixels: NDArray[Any], mask: NDArray[Any] | None = None) -> WorkImage:
    """`pixels` is (height, width, channels). Alpha is ignored, as OpenCV's detectors ignore it."""
    shape, top, left = pixels.shape[:2], 0, 0
    if mask is not None:
        (top, bottom), (left, right) = (_span(mask.any(axis)) for axis in (1, 0))
        pixels = pixels[top:bottom, left:right]
    if pixels.dtype != np.uint8:
        pixels = to_8_bits(pixels[..., :3], overwrite=False)
    grey: Any = pixels[..., 0] if pixels.shape[2] == 1 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
    return WorkImage(grey, np.array([[1.0, 0, left], [0, 1, top]]), shape, mask).within(DETECTION_PIXELS)


def _span(is_used: Any) -> tuple[int, int]:
    used = np.flatnonzero(is_used)
    return (max(0, int(used[0]) - MASK_MARGIN), int(used[-1]) + 1 + MASK_MARGIN) if len(used) else (0, 1)


def to_work_pixels(table: Floats, first: WorkImage, second: WorkImage) -> Floats:
    table = table.copy()
    table[:, QUERY], table[:, TRAIN] = (
        first.in_own_pixels(table[:, QUERY]),
        second.in_own_pixels(table[:, TRAIN]),
    )
    table[:, MAP] = table[:, MAP] @ np.linalg.inv(_change_of_maps(first, second))
    return table


def to_given_pixels(table: Floats, first: WorkImage, second: WorkImage) -> Floats:
    table = table.copy()
    table[:, QUERY] = first.in_given_pixels(table[:, QUERY])
    table[:, TRAIN] = second.in_given_pixels(table[:, TRAIN])
    table[:, MAP] = table[:, MAP] @ _change_of_maps(first, second)
    return table


def _change_of_maps(first: WorkImage, second: WorkImage) -> Matrix:
    """(4, 4): takes a local map, as a row, from work pixels to given ones."""
    return np.kron(second.to_given[:, :2].T, np.linalg.inv(first.to_given[:, :2]))
