"""A pose is held as an outline: where the reference's corners lie, top left first and clockwise."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2

Points: TypeAlias = NDArray[Any]  # (N, 2); a pixel's centre has whole coordinates, as in OpenCV
Outline: TypeAlias = NDArray[Any]  # (4, 2)
Matrix: TypeAlias = NDArray[Any]

SHORTEST_SIDE = 10  # pixels; there is nothing to check in less
LONGEST_SIDE = 10_000
STRONGEST_PERSPECTIVE = 4  # a side over the opposite one


def corners_of(width: int, height: int) -> Outline:
    return np.asarray(np.array([(0, 0), (width, 0), (width, height), (0, height)]) - 0.5)


def homography_between(first: Outline, second: Outline) -> Matrix:
    return cv2.getPerspectiveTransform(first.astype(np.float32), second.astype(np.float32))


def carried(points: Points, homography: Matrix) -> Points:
    moved = points @ homography[:, :2].T + homography[:, 2]
    with np.errstate(divide="ignore", invalid="ignore"):  # on the horizon
        return np.asarray(moved[:, :2] / moved[:, 2:])


def rescaled(points: Points, zoom: float | NDArray[Any]) -> Points:
    """The same places after cv2.resize."""
    return np.asarray((points + 0.5) * zoom - 0.5)


def sides_of(outline: Outline) -> Points:
    return np.asarray(outline[[1, 2, 3, 0]] - outline)


def size_of(outline: Outline) -> float:
    """The root of its area."""
    return float(cv2.contourArea(outline.astype(np.float32)) ** 0.5)


def is_plausible(outline: Outline) -> bool:
    """Whether a camera could see the front of a rectangle so."""
    if not (np.abs(outline) < LONGEST_SIDE).all():
        return False
    sides = sides_of(outline)
    following, lengths = sides[[1, 2, 3, 0]], np.hypot(*sides.T)
    turns = sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]
    return bool(
        (turns > SHORTEST_SIDE * np.maximum(lengths, lengths[[1, 2, 3, 0]])).all()
        and (lengths < STRONGEST_PERSPECTIVE * lengths[[2, 3, 0, 1]]).all()
    )
