"""Copies of large arrays. Filling fresh memory can take seconds, and NumPy does not stop for Ctrl-C."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .team import Team

ITEMS_AT_A_TIME = 1 << 21  # a few hundredths of a second at the worst


def copied_rows(
    source: NDArray[Any], dtype: DTypeLike, rows: NDArray[np.intp] | None = None, team: Team | None = None
) -> NDArray[Any]:
    """These rows of an (N, D) array, or all, as a new C-contiguous one. The team may be asked to stop."""
    copy = np.empty((len(source if rows is None else rows), source.shape[1]), dtype)
    step = ITEMS_AT_A_TIME // max(1, source.shape[1])
    for piece in (slice(start, start + step) for start in range(0, len(copy), step)):
        copy[piece] = source[piece if rows is None else rows[piece]]
        if team is not None:
            team.raise_if_stopped()
    return copy
