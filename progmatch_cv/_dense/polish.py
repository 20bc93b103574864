"""Aligns matches that grew in reduced images again in the given ones, down to their finest detail."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .._refine.alignment import align_links
from .._refine.picture import Picture
from .._refine.steps import CERTAINTY, FITTED_MAP_ERROR
from .resolution import LEAST_REDUCTION
from .table import ERROR, LINK_WIDTH, MAP_ERROR, TRAIN, Floats, is_confirmed


def polish(pixels1: NDArray[Any], pixels2: NDArray[Any], table: Floats, reduction: float, team: Team) -> None:
    """`table` is in the given pixels, but its errors are in pixels that are `reduction` times as large."""
    first, second = Picture(pixels1), Picture(pixels2)
    rows = np.flatnonzero(is_confirmed(table))
    links, errors = table[rows, :LINK_WIDTH], table[rows, ERROR] * reduction
    links[:, MAP_ERROR] = FITTED_MAP_ERROR
    detail = round(reduction) if reduction > LEAST_REDUCTION else 0
    while detail > 1:
        detail //= 2
        aligned = align_links(first, second, links, links, detail, 1, team)
        # In a soft image the finer patch is the less exact one.
        is_better = aligned[:, CERTAINTY] * errors**2 > detail**2
        links[is_better] = aligned[is_better, :LINK_WIDTH]
        errors[is_better] = detail / np.sqrt(aligned[is_better, CERTAINTY])
    table[rows, TRAIN] = links[:, TRAIN]
