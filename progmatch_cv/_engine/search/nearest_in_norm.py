"""The exact nearest descriptors in the user's own norm, for knnMatch and radiusMatch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..hardware.cores import start_team
from .allowed import Allowed, part_of
from .descriptors import Descriptors, Norm
from .distances import finite_rows
from .index import Index, Kernel
from .rows import Rows

EXACT_PAIRS = 200_000  # up to here, a search for the exact nearest rows costs less than the match


class Table(NamedTuple):
    """A row for each query: ascending, ties to the lower train row, then -1 and infinity."""

    train: NDArray[np.int32]
    distance: NDArray[np.float32]


def empty_table(num_queries: int, k: int) -> Table:
    return Table(np.full((num_queries, k), -1, np.int32), np.full((num_queries, k), np.inf, np.float32))


def spread_out(
    table: Table, num_queries: int, rows: NDArray[np.intp] | None, columns: NDArray[np.intp] | None
) -> Table:
    """From a table of some query rows against some train rows (None: all), to one in their own numbers."""
    if columns is not None:
        table = Table(np.append(columns, -1).astype(np.int32)[table.train], table.distance)
    if rows is None:
        return table
    whole = empty_table(num_queries, table.train.shape[1])
    whole.train[rows], whole.distance[rows] = table
    return whole


def nearest_in_norm(
    query: Descriptors,
    train: Descriptors,
    norm: Norm,
    k: int,
    allowed: Allowed,
    kernel: Kernel,
    num_threads: int | None,
) -> Table:
    """The k nearest allowed rows of each query. Rows that are not finite are left out."""
    num_queries = len(query)
    rows, columns = (
        None if usable.all() else np.flatnonzero(usable) for usable in map(finite_rows, (query, train))
    )
    if rows is not None:
        query = query[rows]
    if columns is not None:
        train = train[columns]
    if not len(query) or not len(train):
        return empty_table(num_queries, k)
    allowed = part_of(allowed, rows, columns)
    with start_team(num_threads, len(query)) as team:
        queries = Rows(query, norm)
        table = Table(
            *Index(Rows(train, norm), kernel, team, queries=queries).top_k(queries, k, allowed, team)
        )
    return spread_out(table, num_queries, rows, columns)
