"""Pictures of the kinds that mislead a matcher. Each function draws one from a random generator."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from progmatch_cv.data import _scenes as scenes

FONTS = (cv2.FONT_HERSHEY_PLAIN, cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_COMPLEX)
LETTERS = list("abcdeghiklmnoprstuvy0123456789ABEKMRS")

Size = tuple[int, int]  # width and height


def as_bytes(values: np.ndarray) -> np.ndarray:
    return np.clip(values, 0, 255).astype(np.uint8)


def smooth_noise(random: Generator, size: Size, sigma: float) -> np.ndarray:
    """It has a standard deviation of 1."""
    coarse = np.ceil(np.divide(size[::-1], max(1, sigma))).astype(int) + 2
    noise = cv2.GaussianBlur(random.standard_normal(coarse, np.float32), None, min(1, sigma))
    return cv2.resize(noise / noise.std(), size, interpolation=cv2.INTER_CUBIC)


def label(random: Generator, page: np.ndarray, x: float, y: float, length: int, style: int = 1) -> None:
    text = "".join(random.choice(LETTERS, length))
    scale = 1 if FONTS[style] == cv2.FONT_HERSHEY_PLAIN else 0.5
    cv2.putText(page, text, (int(x), int(y)), FONTS[style], scale, 20, 1, cv2.LINE_AA)


def symbol(random: Generator, side: int) -> np.ndarray:
    """A few flat shapes on white."""
    large = np.full((4 * side, 4 * side), 245, np.uint8)
    for _ in range(random.integers(2, 7)):
        corners = random.integers(side // 2, 7 * side // 2, (random.integers(2, 6), 2), np.int32)
        shade = int(random.integers(0, 180))
        if random.random() < 0.3:
            cv2.circle(large, corners[0].tolist(), int(random.integers(side // 6, side // 2)), shade, -1)
        elif len(corners) == 2:
            cv2.polylines(large, [corners], False, shade, side // 5)
        else:
            cv2.fillPoly(large, [corners], shade)
    return cv2.resize(large, (side, side), interpolation=cv2.INTER_AREA)


def symbols(random: Generator, size: Size) -> np.ndarray:
    page, side = np.full(size[::-1], 245, np.uint8), int(random.integers(36, 70))
    for y in range(8, size[1] - side, side + 26):
        for x in range(8, size[0] - side, side + 26):
            page[y : y + side, x : x + side] = symbol(random, side)
            label(random, page, x, y + side + 14, 4)
    return page


def repeats(random: Generator, size: Size) -> np.ndarray:
    """A list, a form or a wallpaper: one tile over and over, and some marks that tell the copies apart."""
    width = size[0] if random.random() < 0.4 else int(random.integers(36, 160))
    height, style = int(random.integers(30, 110)), int(random.integers(len(FONTS)))
    tile = np.full((height, width), 245, np.uint8)
    if random.random() < 0.3:
        tile = scenes.texture(width, height, int(random.integers(1 << 30)))
    for x in range(0, width - 30, 130):
        tile[:30, x : x + 30] = symbol(random, 30)
        label(random, tile, x + 34, height - 6, 9, style)
    page = np.tile(tile, (size[1] // height + 1, size[0] // width + 1))[: size[1], : size[0]].copy()
    for y in range(16, size[1], height):
        for x in random.integers(0, size[0] - 40, random.integers(1, 3)):
            label(random, page, x, y, int(random.integers(2, 8)), style)
    return page


def text(random: Generator, size: Size) -> np.ndarray:
    page, style = np.full(size[::-1], 245, np.uint8), int(random.integers(len(FONTS)))
    for y in range(20, size[1], int(random.integers(18, 40))):
        for x in range(4, size[0] - 40, 75):
            label(random, page, x, y, int(random.integers(0, 8)), style)
    return page


def ridges(random: Generator, size: Size) -> np.ndarray:
    """Noise in one narrow band of frequencies, along a wandering direction, as in skin, wood or sand."""
    y, x = np.indices(size[::-1], np.float32)
    centre = random.uniform(-0.2, 1.2, 2) * size
    wave = np.exp(2j * np.pi * np.hypot(x - centre[0], y - centre[1]) / random.uniform(6, 13))
    sigma = random.uniform(7, 20)
    carried = wave * (smooth_noise(random, size, sigma) + 1j * smooth_noise(random, size, sigma))
    return as_bytes(128 + 100 * np.tanh(2 * np.cos(np.angle(carried))))


def blobs(random: Generator, size: Size) -> np.ndarray:
    """Cells, stars or gravel."""
    page, largest = np.full(size[::-1], 225, np.uint8), int(random.integers(4, 10))
    for _ in range(int(size[0] * size[1] * random.uniform(3e-4, 2e-3))):
        centre, axes = random.integers(0, size).tolist(), random.integers(2, largest, 2).tolist()
        shade = int(random.integers(60, 190))
        cv2.ellipse(page, centre, axes, random.uniform(0, 180), 0, 360, shade, -1, cv2.LINE_AA)
    return page


def drawing(random: Generator, size: Size) -> np.ndarray:
    """A plan, a table or a circuit: straight lines and rings, with few kinds of corner."""
    page, pitch = np.full(size[::-1], 235, np.uint8), int(random.integers(12, 36))
    thickness, ring = int(random.choice([1, 1, 2, 4, 8])), int(random.choice([0, 6, 11]))
    for _ in range(random.integers(6, 30)):
        steps = random.integers(-1, 2, (3, 2)) * random.integers(1, 8, (3, 1))
        path = np.int32(pitch * np.cumsum([random.integers(0, size) // pitch, *steps], axis=0))
        cv2.polylines(page, [path], False, 50, thickness, cv2.LINE_AA)
        cv2.circle(page, path[-1].tolist(), ring, 50, thickness, cv2.LINE_AA)
    return page


def shapes(random: Generator, size: Size) -> np.ndarray:
    return scenes.texture(*size, int(random.integers(1 << 30)))


PATTERNS: dict[str, Callable[[Generator, Size], np.ndarray]] = {
    draw.__name__: draw for draw in (symbols, repeats, text, ridges, blobs, drawing, shapes)
}
