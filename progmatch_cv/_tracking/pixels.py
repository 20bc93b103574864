"""Makes pictures comparable whatever their light, size and blur."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .outlines import Matrix

Picture: TypeAlias = NDArray[Any]

PYRAMID_LEVELS = 6  # the last is as coarse as a frame is ever sampled
WINDOW = (9, 9)  # samples over which contrast and agreement are measured
FAINT = 0.05  # texture with less than this share of the mean energy is not raised to full strength


def reduced(image: Picture, longest_side: int) -> Picture:
    height, width = image.shape[:2]
    zoom = longest_side / max(height, width)
    size = max(1, round(width * zoom)), max(1, round(height * zoom))
    while image.shape[1] >= 2 * size[0] and image.shape[0] >= 2 * size[1]:
        # INTER_AREA is several times as slow at any other ratio.
        image = cv2.resize(image, (image.shape[1] // 2, image.shape[0] // 2), interpolation=cv2.INTER_AREA)
    return image if zoom >= 1 else cv2.resize(image, size)


class Pyramid:
    def __init__(self, grey: Picture) -> None:
        self.levels = [grey]
        while len(self.levels) < PYRAMID_LEVELS:
            self.levels.append(cv2.pyrDown(self.levels[-1]))
        self._masks = [np.ones_like(level) for level in self.levels]

    def sampled(self, pose: Matrix, size: tuple[int, int], spacing: float) -> tuple[Picture, Picture]:
        """The grey levels on a grid that `pose` lays over the frame, and 1 where the grid is inside it."""
        level = min(int(np.log2(spacing) + 0.3), PYRAMID_LEVELS - 1)
        pose = np.diag([0.5**level, 0.5**level, 1]) @ pose
        linear, nearest = (cv2.WARP_INVERSE_MAP | way for way in (cv2.INTER_LINEAR, cv2.INTER_NEAREST))
        seen = cv2.warpPerspective(
            self.levels[level], pose, size, flags=linear, borderMode=cv2.BORDER_REPLICATE
        )
        inside = cv2.warpPerspective(self._masks[level], pose, size, flags=nearest)
        return seen.astype(np.float32), inside.astype(np.float32)


def detail(image: Picture, inside: Picture | None = None) -> Picture:
    """The texture alone, at about unit strength everywhere, and 0 where `inside` is."""
    if inside is None:
        band = _fine(image) - _coarse(image)
    else:
        image = image * inside
        band = inside * (_fine(image) / (_fine(inside) + 1e-6) - _coarse(image) / (_coarse(inside) + 1e-6))
    energy = cv2.blur(band * band, WINDOW)
    return np.asarray(band / np.sqrt(energy + np.float32(FAINT * cv2.mean(energy)[0] + 0.05)))


def self_likeness(texture: Picture) -> float:
    """The best correlation of some detail with itself, slid by more than the width of its own peak."""
    height, width = texture.shape
    padded = np.pad(texture, ((height // 2,), (width // 2,)))
    products = cv2.matchTemplate(padded, texture, cv2.TM_CCORR)
    cv2.circle(products, (width // 2, height // 2), WINDOW[0] // 2, (0,), -1)
    return float(products.max() / (np.square(texture).sum() + 1e-6))


def _fine(image: Picture) -> Picture:
    return cv2.GaussianBlur(image, (3, 3), 0.6)


def _coarse(image: Picture) -> Picture:
    return cv2.blur(image, (7, 7))


def blurred_like(sharp: Picture, seen: Picture) -> Picture:
    """Keeps as much of each band of frequencies as `seen` has kept, after shake or bad focus."""
    first, second = (cv2.dft(image, flags=cv2.DFT_COMPLEX_OUTPUT) for image in (sharp, seen))
    shared = first[..., 0] * second[..., 0] + first[..., 1] * second[..., 1]
    power = first[..., 0] ** 2 + first[..., 1] ** 2
    gain = np.maximum(_pooled(shared), 0) / (_pooled(power) + 1e-3)
    blurred = cv2.idft(first * cv2.merge([gain, gain]), flags=cv2.DFT_REAL_OUTPUT)
    return np.asarray(blurred * np.float32(cv2.norm(seen) / (cv2.norm(blurred) + 1e-6)))


def _pooled(spectrum: NDArray[Any]) -> NDArray[Any]:
    """Over bands a tenth of the spectrum wide: narrower ones could make anything look like anything."""
    reach = max(2, int(spectrum.size**0.5 / 20))
    wrapped = cv2.copyMakeBorder(spectrum, reach, reach, reach, reach, cv2.BORDER_WRAP)
    return cv2.blur(wrapped, (2 * reach + 1, 2 * reach + 1))[reach:-reach, reach:-reach]
