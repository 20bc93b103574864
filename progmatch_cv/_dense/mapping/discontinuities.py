"""Finds where a smooth field cannot follow the matches, as at a depth edge or the rim of a moving object."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._opencv import cv2

# Lengths are shares of the grid's side.
WINDOW = 0.06  # holds about a dozen matches
FADE = 0.1  # from this far to twice as far from every match, the smooth field takes over again
MISSED_SHARE = 0.15  # of a window's matches; one alone is an outlier, and two are a surface


def rough_nodes(
    nodes: NDArray[np.intp], is_missed: NDArray[np.bool_], shape: tuple[int, int]
) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """For each node of a grid: its nearest match, and from 0 to 1 how far it should follow that match alone.

    `nodes` is the column and row of each match.
    """
    column, row = nodes.T
    is_free = np.ones(shape, np.uint8)
    is_free[row, column] = 0
    distances, labels = cv2.distanceTransformWithLabels(
        is_free, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    match_of = np.zeros(int(labels.max()) + 1, np.intp)
    match_of[labels[row, column]] = np.arange(len(nodes))
    nearest = match_of[np.asarray(labels, np.int32)]

    side = math.sqrt(math.prod(shape))
    window, blend = (2 * int(share * side / 2) + 1 for share in (WINDOW, WINDOW / 2))
    votes = np.zeros(shape, np.float32)
    votes[row, column] = is_missed - MISSED_SHARE
    is_rough = cv2.blur(votes, (window, window))[row, column] > 0
    roughness = cv2.blur(is_rough[nearest].astype(np.float32), (blend, blend))
    return nearest, roughness * np.clip(2 - distances / (FADE * side), 0, 1)
