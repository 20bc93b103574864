"""Decides which grown matches and which seeds are returned."""

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .lattice import Lattice
from .support import components_of, support_of
from .table import CONFIDENCE, CORRELATION, ERROR, QUERY, TRAIN, Floats, is_confirmed
from .tuning import TUNING

SAME_POINT = 3  # pixels; a corner that several scales or views found is returned once
PATCH = 12  # pixels along its side
AREA = 4  # cells along the side of an area that thinning leaves a match in
ELSEWHERE = 4  # cells; two matches so far apart in image 1 cannot share a cell of image 2


def select(lattice: Lattice, seeds: Floats, is_proved: bool, one_to_one: bool, team: Team) -> Floats:
    """No rows unless the descriptors have proved the pair, or a region of grown matches does."""
    grown = lattice.table[is_confirmed(lattice.table)]
    if len(grown):
        regions = components_of(lattice.blank(), grown, team)[0]
        extents = np.minimum(_extents(grown[:, QUERY], regions), _extents(grown[:, TRAIN], regions))
        least = TUNING.backed if (seeds[:, CONFIDENCE] > 0).any() else TUNING.unbacked
        is_kept = extents >= least.to_be_kept
        if one_to_one:
            is_kept &= ~_is_displaced(grown, regions, lattice.side)
        is_proved |= bool((extents[is_kept] >= least.to_prove_the_pair).any())
        lattice.table[lattice.cells_of(grown[~is_kept])] = np.nan
        grown = grown[is_kept]
    if not is_proved:
        return seeds[:0]
    table = np.vstack([grown, _kept_seeds(lattice, seeds, team)])
    distinct = np.unique(_cells(table[:, QUERY], SAME_POINT), return_index=True)[1]
    return _most_exact(lattice, table[distinct], team)


def _most_exact(lattice: Lattice, table: Floats, team: Team) -> Floats:
    """Among many matches the rough ones add only noise. A lone one stays, and so does an area's best."""
    if len(table) <= TUNING.plenty:
        return table
    support = support_of(lattice, table, team)
    roughness = np.where(
        support.num_allies >= TUNING.least_allies, np.hypot(support.residuals, table[:, ERROR]), 0
    )
    is_kept = roughness <= max(TUNING.exact, np.partition(roughness, TUNING.plenty)[TUNING.plenty])
    order = np.argsort(roughness, kind="stable")
    is_kept[order[np.unique(_cells(table[order, QUERY], AREA * lattice.side), return_index=True)[1]]] = True
    return np.asarray(table[is_kept])


def _extents(points: Floats, regions: NDArray[np.int32]) -> NDArray[np.intp]:
    """How many patches each match's region covers. Matches whose patches overlap are one witness."""
    cells = np.unique(_cells(points, PATCH), return_inverse=True)[1]
    covered = np.unique(cells.astype(np.int64) * len(points) + regions) % len(points)
    return np.bincount(covered)[regions]


def _kept_seeds(lattice: Lattice, seeds: Floats, team: Team) -> Floats:
    """The confirmed ones come first. Where nothing grew, the seeds are all that is known."""
    support, has_pixels = support_of(lattice, seeds, team), is_confirmed(seeds)
    has_descriptors, is_sure = seeds[:, CONFIDENCE] > 0, seeds[:, CONFIDENCE] > TUNING.sure_seed
    is_alone = support.num_neighbours < TUNING.least_allies
    is_kept = (
        (has_pixels & has_descriptors)
        | (support.is_inlier & (has_pixels | has_descriptors))
        | (is_alone & is_sure)
    )
    return np.vstack([seeds[is_kept & has_pixels], seeds[is_kept & ~has_pixels]])


def _is_displaced(table: Floats, regions: NDArray[np.int32], side: int) -> NDArray[np.bool_]:
    """A region on the wrong copy of a pattern lands where a larger one lies."""
    sizes = np.bincount(regions)[regions]
    order = np.lexsort((-table[:, CORRELATION], -sizes))
    _, first, cell = np.unique(_cells(table[order, TRAIN], side), return_index=True, return_inverse=True)
    holders = order[first][cell]
    has_lost = np.hypot(*(table[holders, QUERY] - table[order, QUERY]).T) > ELSEWHERE * side
    has_lost &= regions[holders] != regions[order]
    return np.asarray(np.bincount(regions[order], has_lost)[regions] > TUNING.most_overlap * sizes)


def _cells(points: Floats, side: int) -> NDArray[np.int64]:
    column, row = (points // side).astype(np.int64).T
    return np.asarray((row << 32) + column)
