"""Numbers the matches that move together, and says how sure each match is."""

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .._opencv import cv2
from .lattice import Lattice
from .support import Support, components_of
from .table import CONFIDENCE, CORRELATION, QUERY, TRAIN, Floats

MOST_MOTIONS = 6  # as the matcher looks for
LEAST_MATCHES = 12  # for a homography that can be trusted beyond its own matches
SAMPLE = 100  # matches that it is fitted to
INLIER_PIXELS = 3.0
RANSAC_ROUNDS = 50  # a region that is flat has few outliers
HALF_SURE_SIZE = 10  # a region of so many matches halves their confidence


def regions_and_confidence(lattice: Lattice, table: Floats, team: Team) -> tuple[NDArray[np.int32], Floats]:
    """`lattice` is blank."""
    components, support = components_of(lattice, table, team)
    regions = numbered_by_size(_merged(table, numbered_by_size(components)))
    return regions, _confidence(table, support, np.bincount(regions)[regions])


def numbered_by_size(labels: NDArray[np.integer]) -> NDArray[np.int32]:
    _, members, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable")).astype(np.int32)[members]


def _merged(table: Floats, regions: NDArray[np.int32]) -> NDArray[np.int32]:
    """Bare ground splits a surface. So a large region takes the smaller ones that its homography moves."""
    points1, points2 = np.ascontiguousarray(table[:, QUERY]), np.ascontiguousarray(table[:, TRAIN])
    for region in range(min(MOST_MOTIONS, regions.max())):
        rows = np.flatnonzero(regions == region)
        if len(rows) < LEAST_MATCHES:
            continue
        rows = rows[:: -(-len(rows) // SAMPLE)]
        homography = cv2.findHomography(
            points1[rows], points2[rows], cv2.RANSAC, INLIER_PIXELS, maxIters=RANSAC_ROUNDS
        )[0]
        if homography is not None:
            fits = (
                np.hypot(*(cv2.perspectiveTransform(points1[None], homography)[0] - points2).T)
                < INLIER_PIXELS
            )
            follows = 2 * np.bincount(regions, fits) > np.bincount(regions)
            regions = np.where(follows[regions] & (regions > region), region, regions)
    return regions


def _confidence(table: Floats, support: Support, sizes: NDArray[np.intp]) -> Floats:
    """What the match's own patches or descriptors say, as far as its neighbours and its region back it."""
    own = np.where(table[:, CORRELATION] > 0, table[:, CORRELATION], table[:, CONFIDENCE] / 2)
    backing = (1 + support.num_allies) / (1 + support.num_neighbours)
    return np.asarray(own * np.sqrt(backing) * sizes / (sizes + HALF_SURE_SIZE), np.float32).clip(0, 1)
