"""Adds the three parts of the map up."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._opencv import cv2
from .discontinuities import rough_nodes
from .homography import fit_homography, project
from .smooth_field import SmoothField

NODES = 400_000  # the bend is worked out at so many places at most, and interpolated between them
PIXELS_AT_A_TIME = 200_000  # bounds the memory beyond the map itself
SURE = 0.5  # a match that only descriptors confirm has a lower confidence
MOST_MATCHES = 8000  # more cost memory, and show the field nothing new
USUAL_PIXELS = (
    1_000_000  # the lengths below are pixels of an image up to this size, and grow with a larger one
)
INLIER = 2.0
FLAT = 1.5  # a scene is flat if half of its matches lie this near the homography
SLIGHT_BEND = 0.75  # in a flat scene, a bend under this is noise, and from twice this on it counts in full
LOCAL_REACH = 8  # a match's own map holds this far, and the homography's from there on


def dense_map(
    points1: NDArray[Any],
    points2: NDArray[Any],
    maps: NDArray[Any],
    confidence: NDArray[Any],
    shape: tuple[int, ...],
) -> NDArray[np.float32]:
    height, width = shape
    unit = max(1, math.sqrt(height * width / USUAL_PIXELS))
    rows = np.flatnonzero(confidence >= min(SURE, np.median(confidence)))
    rows = rows[:: -(-len(rows) // MOST_MATCHES)]
    points1, points2, maps = points1[rows], points2[rows], maps[rows]
    homography = fit_homography(points1, points2, INLIER * unit)

    factor = max(1, math.sqrt(height * width / NODES))
    counts = np.ceil(np.divide((width, height), factor)).astype(np.intp)
    pitch = np.divide((width, height), counts)
    x, y = ((np.arange(count) + 0.5) * step - 0.5 for count, step in zip(counts, pitch, strict=True))
    residuals = (points2 - project(homography, *points1.T)) / unit
    field = SmoothField(points1, residuals, confidence[rows] ** 2, shape)
    bend = field.on_grid(x, y)
    if np.median(np.hypot(*residuals.T)) < FLAT:
        bend *= np.clip(np.hypot(bend[..., :1], bend[..., 1:]) / SLIGHT_BEND - 1, 0, 1)
    bend *= unit

    if (is_missed := field.misses > INLIER).any():
        nodes = ((points1 + 0.5) / pitch).astype(np.intp).clip(0, counts - 1)
        nearest, roughness = rough_nodes(nodes, is_missed, (len(y), len(x)))
        row, column = np.nonzero(roughness > 0)
        match = nearest[row, column]
        steps = np.c_[x[column], y[row]] - points1[match]
        steps *= LOCAL_REACH * unit / np.maximum(np.hypot(*steps.T), LOCAL_REACH * unit)[:, None]
        local = points2[match] + np.einsum("nij,nj->ni", maps[match], steps)
        local -= project(homography, *(points1[match] + steps).T)
        bend[row, column] += roughness[row, column, None] * (local - bend[row, column])
    return _at_every_pixel(homography, bend, width, height)


def _at_every_pixel(
    homography: NDArray[Any], bend: NDArray[np.float32], width: int, height: int
) -> NDArray[np.float32]:
    places = np.asarray(cv2.resize(bend, (width, height), interpolation=cv2.INTER_LINEAR), np.float32)
    x, y, step = np.arange(width), np.arange(height)[:, None], max(1, PIXELS_AT_A_TIME // width)
    for rows in (slice(top, top + step) for top in range(0, height, step)):
        places[rows] += project(homography, x, y[rows])
    return places
