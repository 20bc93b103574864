"""The nearest descriptors in the user's own norm, for knnMatch and radiusMatch."""

import numpy as np
from numpy.typing import NDArray

from ..hardware.cores import start_team
from ..hardware.team import Team
from . import index
from .descriptors import (
    Bytes,
    Descriptors,
    Norm,
    as_floats,
    byte_coding,
    finite_rows,
    padded_bits,
    true_distances,
)
from .index import Index, Kernel

EXACT_PAIRS = 1_000_000  # up to here, comparing all the floats takes a few milliseconds
SPARE_ROWS = 6  # enough that rounding to bytes seldom pushes one of the k nearest off the shortlist
ROUNDING_ERROR = 3  # in a distance between codes; five standard deviations of a difference of two
MOST_SHORTLISTED = 32  # beyond this, the byte search loses its lead

Found = tuple[NDArray[np.int32], NDArray[np.float32]]


def nearest_in_norm(
    query: Descriptors,
    train: Descriptors,
    norm: Norm,
    k: int,
    rows: NDArray[np.intp] | None,
    mask: NDArray[np.uint8] | None,
    kernel: Kernel,
    num_threads: int | None,
    may_shortlist: bool = False,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    """Query rows, train rows and distances: the k nearest allowed ones of each query in `rows` (None: all).

    Each query's are ascending, with ties to the lower row. Rows that are not finite are left out.
    With `may_shortlist`, a large L2 search can miss a row whose distance nearly ties with others.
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

    with start_team(num_threads, len(query)) as team:
        k = min(k, len(train))
        is_large = len(query) * len(train) > EXACT_PAIRS and k + SPARE_ROWS <= MOST_SHORTLISTED
        find = _shortlisted if may_shortlist and is_large and norm in (Norm.L2, Norm.L2SQR) else _exhaustive
        nearest, distances = find(query, train, norm, k, mask, kernel, team)
    is_found = nearest >= 0
    return rows[is_found.nonzero()[0]], columns[nearest[is_found]], distances[is_found]


def _exhaustive(
    query: Descriptors, train: Descriptors, norm: Norm, k: int, mask: Bytes | None, kernel: Kernel, team: Team
) -> Found:
    if norm.is_binary:
        metric, sides = index.BITS, [padded_bits(side, norm) for side in (query, train)]
    else:
        metric = index.FLOATS_L1 if norm == Norm.L1 else index.FLOATS_L2
        sides = [as_floats(side).view(np.uint8) for side in (query, train)]
    nearest, distances = Index(sides[1], metric, kernel, team).top_k(sides[0], k, mask, team)
    if norm == Norm.L2:
        np.sqrt(distances, out=distances)
    elif norm == Norm.HAMMING2:
        distances /= 2
    return nearest, distances


def _shortlisted(
    query: Descriptors, train: Descriptors, norm: Norm, k: int, mask: Bytes | None, kernel: Kernel, team: Team
) -> Found:
    """Searches byte codes, four times as fast, and then orders a few rows by their true distance."""
    coding = byte_coding(train, may_take_root=False)
    codes = [coding.encode(side, kernel, team) for side in (query, train)]
    nearest, rough = Index(codes[1], coding.metric, kernel, team).top_k(codes[0], k + SPARE_ROWS, mask, team)
    np.sqrt(rough, out=rough)
    nearest[rough > rough[:, k - 1 : k] + ROUNDING_ERROR] = -1
    nearest.sort(axis=1)  # so that ties go to the lower row
    is_listed = nearest >= 0
    distances = np.full(nearest.shape, np.inf, np.float32)
    pairs = np.stack([is_listed.nonzero()[0], nearest[is_listed]], axis=1)
    distances[is_listed] = true_distances(query, train, pairs, norm, kernel)
    order = np.argsort(distances, axis=1, kind="stable")[:, :k]
    return np.take_along_axis(nearest, order, axis=1), np.take_along_axis(distances, order, axis=1)
