"""The rows of knnMatch and radiusMatch.

An entry's distance is its descriptor distance, plus a penalty unless it is the accepted match. An
accepted query then passes a ratio test and a rejected one fails it.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._engine.search.allowed import allowed_in_row, count_allowed, part_of
from .._engine.search.distances import finite_rows
from .._engine.search.nearest_in_norm import EXACT_PAIRS, Table, empty_table, nearest_in_norm, spread_out
from .._engine.search.voting import MOST_NEAREST
from .._engine.search.windows import Windows
from .._inputs.features import Features
from .._inputs.kernel import current_kernel
from .._inputs.limits import MAX_ENTRIES, check_entries
from .._opencv import cv2
from .._opencv.objects import make_rows
from .penalty import PENALTY_FACTOR, largest_distance, penalty_above
from .request import Entries, Request, Target, joined
from .shortlist import Shortlist

Rows = list[list[cv2.DMatch]]

FILLER_ROWS = 64  # of the train image, which a query that the search passed over is compared with
FIRST_WINDOWS = 32  # Counting the rows in all windows would take a tenth of the call.
SPARE_ROWS = 2  # The index compares short codes, so a few more than k of its rows are measured in full.
FIRST_RADIUS_K, RADIUS_K_GROWTH = 8, 16  # most queries have few rows within a useful radius
RADIUS_PAIRS = 30_000_000  # compared between two counts of the entries


def knn_rows(request: Request, k: int, compact: bool) -> Rows:
    if request.is_empty:  # empty rows would crash `for m, n in rows`
        return []
    penalty = _penalty(request)
    if isinstance(request, Shortlist) and penalty and len(request.query) * k <= MAX_ENTRIES:
        return _shortlist_rows(request, k, penalty, compact)
    widths = [_width(request, target, k) for target in request.targets]
    check_entries(f"k={k}", len(request.query) * sum(widths), "Lower k, or match the queries in parts.")
    # A ratio test discards the penalised entries, so on large sets the match's own candidates will do.
    reuses = bool(penalty) and k <= request.options.num_candidates and not isinstance(request, Shortlist)
    leaders, met = request.leaders(reuses)
    tables = []
    for target, table, width in zip(
        request.targets, met if reuses else [None] * len(widths), widths, strict=True
    ):
        if table is None or (target.features.image.rows is not None and not _is_large(request, target)):
            table = _exact(request, target, max(width, 1))  # with the rows that lack a position
        elif width:
            _complete(request, target, table, width)
        if penalty and request.query.image.rows is not None:
            _add_stand_ins(request, target, table)
        tables.append(table)
    numbers = [
        one.number
        for one, table in zip(request.targets, tables, strict=True)
        for _ in range(table.train.shape[1])
    ]
    table, order = tables[0], None
    if len(tables) > 1:
        table = Table(*map(np.hstack, zip(*tables, strict=True)))
        order = np.argsort(table.distance, axis=1, kind="stable")
    images = np.array(numbers, np.intp)
    return make_rows(
        leaders,
        table,
        images[None],
        order,
        min(k, len(images) + 2),
        penalty,
        penalty / PENALTY_FACTOR,
        compact,
    )


def _shortlist_rows(request: Shortlist, k: int, penalty: float, compact: bool) -> Rows:
    """The penalised entries come from the index, so that like OpenCV's they spread over all images."""
    table, images = request.near_rows(min(k + SPARE_ROWS, MOST_NEAREST))
    leaders = request.leaders(wants_tables=False)[0]
    if k > MOST_NEAREST or (table.train[:, k - 1] < 0).any():
        table, images = _completed(request, table, images, k)
    return make_rows(leaders, table, images, None, k, penalty, penalty / PENALTY_FACTOR, compact)


def _completed(
    request: Shortlist, table: Table, images: NDArray[np.intp], k: int
) -> tuple[Table, NDArray[np.intp]]:
    """Searches again for the short rows: in the shortlist, and in as many more images as it takes."""
    query, is_found = request.query, table.train >= 0
    counts = is_found.sum(axis=1)
    short = np.flatnonzero(counts < k)
    is_found[short], counts[short] = False, 0
    parts = [_entries(table, images, np.arange(len(query)), is_found)]
    for place, (number, train, allowed) in enumerate(request.best_first()):
        if place >= request.num_tried and not len(short := short[counts[short] < k]):
            break
        rows = short[count_allowed(part_of(allowed, short, None), len(short), len(train)) > 0]
        if len(rows):
            some = Features(query.frames[rows], query.descriptors[rows], query.norm, query.preset)
            target = Target(number, train, part_of(allowed, rows, None))
            found = _exact(part := Request(some, [target], request.options), target, min(k, len(train)))
            _add_stand_ins(part, target, found)
            parts.append(_entries(found, np.full(found.train.shape, number), rows, found.train >= 0))
            counts[rows] += (found.train >= 0).sum(axis=1)
    entries = joined(parts).nearest_first().first_of_each(k)
    cells = entries.query, np.arange(len(entries.query)) - np.searchsorted(entries.query, entries.query)
    table = empty_table(len(query), 1 + cells[1].max(initial=0))
    images = np.zeros(table.train.shape, np.intp)
    table.train[cells], table.distance[cells], images[cells] = entries.train, entries.distance, entries.image
    return table, images


def _entries(
    table: Table, images: NDArray[np.intp], queries: NDArray[np.intp], chosen: NDArray[np.bool_]
) -> Entries:
    train = table.train[chosen].astype(np.intp)
    return Entries(queries.repeat(chosen.sum(axis=1)), train, images[chosen], table.distance[chosen])


def radius_rows(request: Request, radius: float, compact: bool) -> Rows:
    limit = np.float32(min(radius, np.finfo(np.float32).max.item()))
    penalty = _penalty(request)
    others = joined([])
    if limit >= penalty:
        others = _within(request, radius, float(limit) * (1 + 1e-6) - penalty)  # the sum is rounded
    entries = _ranked(request.leaders(wants_tables=False)[0], others, penalty)
    return _as_rows(entries.take(entries.distance <= limit).nearest_first(), request, compact)


def accepted_rows(request: Request, compact: bool) -> Rows:
    return _as_rows(request.accepted(), request, compact)


def _as_rows(entries: Entries, request: Request, compact: bool) -> Rows:
    if request.is_empty:
        return []
    matches = entries.as_dmatches()
    bounds = np.searchsorted(entries.query, np.arange(len(request.query) + 1)).tolist()
    return [matches[start:stop] for start, stop in itertools.pairwise(bounds) if stop > start or not compact]


def _width(request: Request, target: Target, k: int) -> int:
    """The most entries that a query gets, up to k. Some of the first windows usually show that it is k."""
    first = np.arange(min(FIRST_WINDOWS, len(request.query)))
    if isinstance(target.allowed, Windows) and target.allowed.counts(first).max() >= k:
        return k
    return min(k, int(_counts(request, target).max()))


def _counts(request: Request, target: Target) -> NDArray[np.intp]:
    return count_allowed(target.allowed, len(request.query), len(target.features))


def _is_large(request: Request, target: Target) -> bool:
    return len(request.query) * len(target.features) > EXACT_PAIRS


def _exact(
    request: Request, target: Target, k: int, rows: NDArray[np.intp] | slice = slice(None), step: int = 1
) -> Table:
    """Of these queries, against each `step`-th train row."""
    query, train = request.query, target.features.descriptors
    table = nearest_in_norm(
        query.descriptors[rows],
        np.ascontiguousarray(train[::step]),
        query.norm,
        k,
        part_of(target.allowed, rows, slice(None, None, step)),
        current_kernel(),
        request.options.num_threads,
    )
    return table if step == 1 else spread_out(table, len(table.train), None, np.arange(0, len(train), step))


def _complete(request: Request, target: Target, table: Table, k: int) -> None:
    """Fills the short rows: from a few train rows if the search took a sample, or else from all."""
    for step in (max(1, len(target.features) // FILLER_ROWS), 1) if _is_large(request, target) else (1,):
        (short,) = (table.train[:, k - 1] < 0).nonzero()
        if isinstance(target.allowed, Windows):  # Many are short only because their windows hold no more.
            short = short[target.allowed.counts(short) > (table.train[short] >= 0).sum(axis=1)]
        if not len(short):
            return
        table.train[short], table.distance[short] = _exact(request, target, table.train.shape[1], short, step)


def _add_stand_ins(request: Request, target: Target, table: Table) -> None:
    """Rejected entries for the queries that have no distances, whose short rows would crash a ratio test."""
    usable = finite_rows(target.features.descriptors)
    for row in np.flatnonzero(~finite_rows(request.query.descriptors)):
        train = np.flatnonzero(usable & allowed_in_row(target.allowed, int(row)))[: table.train.shape[1]]
        table.train[row, : len(train)] = train


def _penalty(request: Request) -> float:
    """It depends on the descriptors and not on k or the radius. 0 if none is wanted."""
    if request.options.plain_distances:
        return 0
    return penalty_above(_largest_distance(request))


def _largest_distance(request: Request) -> float:
    return largest_distance(request.query.norm, request.query.descriptors.shape[1], request.longest_squared())


def _within(request: Request, radius: float, reach: float) -> Entries:
    name, cure = f"maxDistance={radius:g}", "Lower maxDistance, or use knnMatch."
    if reach >= _largest_distance(request):
        check_entries(name, sum(int(_counts(request, one).sum()) for one in request.targets), cure)
    parts, count = [], 0
    for part in itertools.chain.from_iterable(
        _parts_within(request, target, reach) for target in request.targets
    ):
        parts.append(part)
        count += len(part.query)
        check_entries(name, count, cure)
    return joined(parts)


def _parts_within(request: Request, target: Target, reach: float) -> Iterator[Entries]:
    size, num_train = len(request.query), len(target.features)
    compared = int(target.allowed.counts().sum()) if isinstance(target.allowed, Windows) else size * num_train
    for rows in np.array_split(np.arange(size), min(size, compared // RADIUS_PAIRS + 1)):
        k = min(FIRST_RADIUS_K, num_train)
        while len(rows):
            table = _exact(request, target, k, rows)
            is_within = (table.train >= 0) & (table.distance <= np.float64(reach))
            may_have_more = is_within[:, -1] & (k < num_train)
            is_within[may_have_more] = False
            yield _entries(table, np.broadcast_to(np.intp(target.number), is_within.shape), rows, is_within)
            rows, k = rows[may_have_more], min(k * RADIUS_K_GROWTH, num_train)


def _ranked(leaders: Entries, others: Entries, penalty: float) -> Entries:
    """In query order: the leaders, and then the others by their descriptor distance."""
    shape = [
        1 + max(first.max(initial=0), second.max(initial=0))
        for first, second in zip(leaders[:3], others[:3], strict=True)
    ]
    keys = [np.ravel_multi_index(part[:3], shape) for part in (others, leaders)]
    others = others.take(~np.isin(keys[0], keys[1]))
    others = others.nearest_first()  # before the penalty rounds small differences away
    if penalty:
        most = np.float32(penalty / PENALTY_FACTOR)  # only reached where float32 overflows
        leaders = leaders._replace(distance=np.minimum(leaders.distance, most))
        others = others._replace(distance=np.minimum(others.distance, most) + np.float32(penalty))
    entries = joined([leaders, others])
    return entries.take(np.argsort(entries.query, kind="stable"))
