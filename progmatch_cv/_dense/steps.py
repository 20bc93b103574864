"""From seeds to dense matches: the order of the steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._refine.job import start_team
from .growth import Growth
from .images import WorkImage, to_given_pixels, to_work_pixels
from .polish import polish
from .regions import regions_and_confidence
from .resolution import common_resolution
from .result import DenseMatches, no_matches
from .selection import select
from .table import MAP, QUERY, TRAIN, Floats
from .tuning import TUNING

SMALLEST_SIDE = 16  # pixels; a patch and its rim
# A local map's zoom, and the ratio of its axes. Beyond these it is a detector's accident.
MOST_ZOOM, MOST_TILT = 100, 50


def densify(
    pixels: tuple[NDArray[Any], NDArray[Any]],
    images: tuple[WorkImage, WorkImage],
    seeds: Floats,
    score: float,
    one_to_one: bool,
    num_threads: int | None,
) -> DenseMatches:
    """`seeds` are in the pixels of the given images, and `score` is the matcher's, or NaN."""
    shape, seeds = images[0].shape, seeds[_has_usable_map(seeds)]
    if not len(seeds) or _is_tiny(*images):
        return no_matches(shape)
    with start_team(num_threads, TUNING.cells) as team:
        first, second = common_resolution(*images, seeds, team)
        if _is_tiny(first, second):
            first, second = images
        growth = Growth(first, second, team)
        seeds = growth.confirm(to_work_pixels(seeds, first, second))
        lattice = growth.run(seeds)
        table = select(lattice, seeds, score >= TUNING.sure_score, one_to_one, team)
        given = to_given_pixels(table, first, second)
        polish(*pixels, given, min(first.reduction, second.reduction), team)
        is_allowed = first.allows(given[:, QUERY]) & second.allows(given[:, TRAIN])
        if not is_allowed.any():
            return no_matches(shape)
        regions, confidence = regions_and_confidence(lattice.blank(), table[is_allowed], team)
    table = given[is_allowed]
    points1, points2 = np.ascontiguousarray(table[:, QUERY]), np.ascontiguousarray(table[:, TRAIN])
    return DenseMatches(
        points1, points2, confidence, regions, score, table[:, MAP].reshape(-1, 2, 2).copy(), shape
    )


def _is_tiny(*images: WorkImage) -> bool:
    return any(min(image.grey.shape) < SMALLEST_SIDE for image in images)


def _has_usable_map(seeds: Floats) -> NDArray[np.bool_]:
    a, b, c, d = seeds[:, MAP].T.astype(np.float64)
    with np.errstate(invalid="ignore"):
        area = np.abs(a * d - b * c)
        return np.asarray(
            (area > MOST_ZOOM**-2)
            & (area < MOST_ZOOM**2)
            & (a * a + b * b + c * c + d * d < MOST_TILT * area)
        )
