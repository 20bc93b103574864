"""A table of matches has a float32 row for each. The first columns are a link of refinement."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._refine.steps import LINK_WIDTH, MAP, MAP_ERROR, QUERY, TRAIN, Floats

__all__ = ["LINK_WIDTH", "MAP", "MAP_ERROR", "QUERY", "TRAIN", "Floats"]

# The struct in lattice.pxd explains them.
CORRELATION, ERROR, CONFIDENCE, WIDTH = range(LINK_WIDTH, LINK_WIDTH + 4)
SEED_MAP_ERROR = 0.1  # it was fitted to keypoints, which are a pixel or two off


def is_confirmed(table: Floats) -> NDArray[np.bool_]:
    """Whether the pixels confirm each row."""
    return table[:, CORRELATION] > 0


def seeds_of(points1: ArrayLike, points2: ArrayLike, maps: Any, confidence: ArrayLike) -> Floats:
    """A table of matches that the pixels have not confirmed yet."""
    table = np.empty((len(maps), WIDTH), np.float32)
    table[:, QUERY], table[:, TRAIN], table[:, MAP] = points1, points2, np.reshape(maps, (-1, 4))
    table[:, MAP_ERROR], table[:, CORRELATION], table[:, ERROR] = SEED_MAP_ERROR, 0, np.inf
    table[:, CONFIDENCE] = confidence
    return table
