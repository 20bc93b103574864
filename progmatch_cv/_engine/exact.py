"""The nearest descriptors in the user's own norm, for knnMatch and radiusMatch."""

import numpy as np
from numpy.typing import NDArray

from . import search
from .descriptors import Descriptors, Norm, as_floats, finite_rows, padded_bits
from .hardware import current_kernel, start_team


def exact_top_k(
    query: Descriptors,
    train: Descriptors,
    norm: Norm,
    k: int,
    rows: NDArray[np.intp] | None,
    mask: NDArray[np.uint8] | None,
    num_threads: int | None,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    """Query rows, train rows and distances: the k nearest allowed ones of each query in `rows` (None: all).

    Each query's are ascending, with ties to the lower row. Rows that are not finite are left out.
    """
    is_wanted = finite_rows(query)
    rows = np.flatnonzero(is_wanted) if rows is None else rows[is_wanted[rows]]
    columns = np.flatnonzero(finite_rows(train))
    if not len(rows) or not len(columns):
        return rows[:0], columns[:0], np.empty(0, np.float32)
    if len(rows) < len(query):
        query, mask = query[rows], None if mask is None else mask[rows]
    if len(columns) < len(train):
        train, mask = train[columns], None if mask is None else mask.take(columns, axis=1)

    if norm.is_binary:
        metric, sides = search.BITS, [padded_bits(side, norm) for side in (query, train)]
    else:
        metric = search.FLOATS_L1 if norm == Norm.L1 else search.FLOATS_L2
        sides = [as_floats(side).view(np.uint8) for side in (query, train)]
    everyone = np.arange(len(query), dtype=np.int32)
    with start_team(num_threads, len(query)) as team:
        index = search.Index(sides[1], metric, current_kernel(), team)
        nearest, distances, _ = index.top_k(sides[0], everyone, min(k, len(train)), mask, team)
    if norm == Norm.L2:
        np.sqrt(distances, out=distances)
    elif norm == Norm.HAMMING2:
        distances /= 2
    is_found = nearest >= 0
    return rows[is_found.nonzero()[0]], columns[nearest[is_found]], distances[is_found]
