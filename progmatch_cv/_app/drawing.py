"""Pictures of matches."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2

Colour = tuple[int, int, int]
Picture = NDArray[Any]

GREEN, RED, WHITE, YELLOW = (90, 220, 60), (60, 60, 255), (255, 255, 255), (0, 220, 255)
# Light, to show on dark and busy pictures; and no red or yellow, which would say "wrong".
_REGION_COLOURS = (
    (255, 200, 0),
    (255, 90, 255),
    (30, 150, 255),
    (255, 120, 130),
    (200, 255, 170),
    (190, 170, 255),
)
BACKGROUND = 32
BAR_HEIGHT, GAP = 30, 8


def as_colour(image: Picture) -> Picture:
    return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image


def region_colour(region: int) -> Colour:
    """Green belongs to the largest region alone."""
    return _REGION_COLOURS[(region - 1) % len(_REGION_COLOURS)] if region else GREEN


def text_bar(text: str, width: int, colour: Colour = WHITE) -> Picture:
    """One line on a dark strip, made smaller where it would not fit."""
    bar = np.full((BAR_HEIGHT, width, 3), BACKGROUND, np.uint8)
    font, margin = cv2.FONT_HERSHEY_SIMPLEX, 8
    scale = 0.6 * min(1, max(width - 2 * margin, 1) / (1.03 * cv2.getTextSize(text, font, 0.6, 1)[0][0] + 1))
    cv2.putText(bar, text, (margin, 21), font, scale, colour, 1, cv2.LINE_AA)
    return bar


def draw_pair(
    images: Sequence[Picture],
    points: Sequence[NDArray[Any]],
    colours: Sequence[Colour],
    height: int,
    most_lines: int,
) -> Picture:
    """Two images side by side: a dot for each match, and a line for an even sample of each colour."""
    panels, places, left = [], [], 0
    for image, matched in zip(images, points, strict=True):
        zoom = min(height / image.shape[0], 3 * height / image.shape[1])
        size = max(1, round(image.shape[1] * zoom)), max(1, round(image.shape[0] * zoom))
        panel = as_colour(cv2.resize(image, size, interpolation=cv2.INTER_AREA))
        panels.append(np.pad(panel, ((0, height - size[1]), (0, GAP), (0, 0)), constant_values=BACKGROUND))
        places.append(np.rint(matched * zoom + (left, 0)).astype(int).tolist())
        left += size[0] + GAP
    picture = np.hstack(panels)[:, :-GAP].copy()
    step, turns = -(-len(colours) // most_lines), {colour: itertools.count() for colour in set(colours)}
    for start, end, colour in zip(*places, colours, strict=True):
        cv2.circle(picture, start, 2, colour, -1, cv2.LINE_AA)
        cv2.circle(picture, end, 2, colour, -1, cv2.LINE_AA)
        if next(turns[colour]) % step == 0:
            cv2.line(picture, start, end, colour, 1, cv2.LINE_AA)
    return picture
