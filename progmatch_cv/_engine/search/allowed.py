"""The pairs that may match: all of them (None), those of a mask, or those of windows."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .windows import Windows

Allowed: TypeAlias = NDArray[np.uint8] | Windows | None
Selection: TypeAlias = NDArray[np.intp] | slice | None


def part_of(allowed: Allowed, rows: Selection, columns: Selection) -> Allowed:
    """For some query rows against some train rows, at least one of each. None selects all."""
    if allowed is None or (rows is None and columns is None):
        return allowed
    rows, columns = (slice(None) if chosen is None else chosen for chosen in (rows, columns))
    if not isinstance(allowed, Windows):
        return _part_of_mask(allowed, rows, columns)
    mask = None if allowed.mask is None else _part_of_mask(allowed.mask, rows, columns)
    return Windows(allowed.discs[rows], allowed.points[columns], mask)


def _part_of_mask(
    mask: NDArray[np.uint8], rows: NDArray[np.intp] | slice, columns: NDArray[np.intp] | slice
) -> NDArray[np.uint8]:
    if isinstance(columns, slice):
        return np.ascontiguousarray(mask[rows][:, columns])
    return mask[rows].take(columns, axis=1)


def count_allowed(allowed: Allowed, num_queries: int, num_train: int) -> NDArray[np.intp]:
    """How many train rows each query row may match."""
    if allowed is None:
        return np.full(num_queries, num_train, np.intp)
    return allowed.counts() if isinstance(allowed, Windows) else np.count_nonzero(allowed, axis=1)


def allowed_in_row(allowed: Allowed, row: int) -> NDArray[np.bool_] | bool:
    """Whether this query row may match each train row."""
    if isinstance(allowed, Windows):
        return allowed.allows(row, np.arange(len(allowed.points)))
    return allowed is None or allowed[row] != 0


def allowed_on_diagonal(allowed: Allowed) -> NDArray[np.bool_] | bool:
    """In an image against itself, whether each row may match itself."""
    if isinstance(allowed, Windows):
        rows = np.arange(len(allowed.points))
        return allowed.allows(rows, rows)
    return allowed is None or allowed.diagonal() != 0
