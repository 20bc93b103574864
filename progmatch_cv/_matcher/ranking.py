"""The rows of knnMatch and radiusMatch.

An entry's distance is its descriptor distance, plus a penalty unless it is the accepted match. An
accepted query then passes a ratio test and a rejected one fails it.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from .._engine.search.descriptors import Descriptors, Norm, finite_rows
from .._engine.search.nearest_in_norm import nearest_in_norm
from .._kernel import current_kernel
from .._opencv import cv2
from .request import Entries, Request, Target, joined

# Times the largest possible distance: any ratio from 0.01 to 0.99 gives the same answer.
PENALTY_FACTOR = 128
LEAST_PENALTY = 2.0**10  # above any radius in use for descriptors of length 1
LARGEST_PENALTY = 2.0**126  # a sum with it stays finite in float32
FIRST_RADIUS_K, RADIUS_K_GROWTH = 8, 16  # most queries have few rows within a useful radius


def knn_entries(request: Request, k: int) -> Entries:
    penalty = _penalty(request)
    others = [_nearest(request, target, k) for target in request.targets]
    if penalty:
        others += [_stand_ins(request, target, k) for target in request.targets]
    entries = _ranked(request.accepted(), joined(others), len(request.query), penalty).first_of_each(k)
    return entries if penalty else entries.nearest_first()  # a penalty already puts the accepted one first


def radius_entries(request: Request, radius: float) -> Entries:
    limit = np.float32(min(radius, np.finfo(np.float32).max.item()))
    penalty = _penalty(request)
    others = []
    if limit >= penalty:
        reach = float(limit) * (1 + 1e-6) - penalty  # the sum is rounded
        others = [part for target in request.targets for part in _within(request, target, reach)]
    entries = _ranked(request.accepted(), joined(others), len(request.query), penalty)
    return entries.take(entries.distance <= limit).nearest_first()


def as_rows(entries: Entries, request: Request, compact: bool) -> list[list[cv2.DMatch]]:
    if not request.targets:  # empty rows would crash `for m, n in rows`
        return []
    matches = entries.as_dmatches()
    bounds = np.searchsorted(entries.query, np.arange(len(request.query) + 1)).tolist()
    return [matches[start:stop] for start, stop in itertools.pairwise(bounds) if stop > start or not compact]


def _ranked(accepted: Entries, others: Entries, num_queries: int, penalty: float) -> Entries:
    """In query order: the accepted match, and then the others by their descriptor distance."""
    image, train = np.full((2, num_queries), -1)
    image[accepted.query], train[accepted.query] = accepted.image, accepted.train
    others = others.take((image[others.query] != others.image) | (train[others.query] != others.train))
    others = others.nearest_first()  # before the penalty rounds small differences away
    if penalty:
        most = np.float32(penalty / PENALTY_FACTOR)  # only reached where float32 overflows
        accepted = accepted._replace(distance=np.minimum(accepted.distance, most))
        others = others._replace(distance=np.minimum(others.distance, most) + np.float32(penalty))
    entries = joined([accepted, others])
    return entries.take(np.argsort(entries.query, kind="stable"))


def _penalty(request: Request) -> float:
    """A power of two, which depends on the descriptors and not on k or the radius; or 0 if none is wanted."""
    if request.options.plain_distances:
        return 0
    sides = [request.query, *(target.features for target in request.targets)]
    largest = max(_largest_distance(side.descriptors, request.query.norm) for side in sides)
    return min(2.0 ** math.ceil(math.log2(max(PENALTY_FACTOR * largest, LEAST_PENALTY))), LARGEST_PENALTY)


def _largest_distance(descriptors: Descriptors, norm: Norm) -> float:
    """Between two rows that are no longer than the longest finite one here."""
    width: int = descriptors.shape[1]
    if norm.is_binary:
        return 8 * width
    with np.errstate(over="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->i", descriptors, descriptors, dtype=np.float32)
    square = 4 * float(squares.max(initial=0, where=finite_rows(descriptors)))
    largest = {Norm.L1: math.sqrt(square * width), Norm.L2: math.sqrt(square), Norm.L2SQR: square}[norm]
    return min(largest, LARGEST_PENALTY)


def _nearest(request: Request, target: Target, k: int, rows: NDArray[np.intp] | None = None) -> Entries:
    query = request.query
    found = nearest_in_norm(
        query.descriptors,
        target.features.descriptors,
        query.norm,
        k,
        rows,
        target.mask,
        current_kernel(),
        request.options.num_threads,
        may_shortlist=rows is None and not request.options.plain_distances,  # a ratio test discards these
    )
    return Entries(found[0], found[1], np.full(len(found[0]), target.number, np.intp), found[2])


def _within(request: Request, target: Target, reach: float) -> list[Entries]:
    parts, rows, k = [], np.arange(len(request.query)), FIRST_RADIUS_K
    while len(rows):
        entries = _nearest(request, target, k, rows)
        entries = entries.take(entries.distance.astype(np.float64) <= reach)
        may_have_more = np.bincount(entries.query, minlength=len(request.query)) == k
        parts.append(entries.take(~may_have_more[entries.query]))
        rows, k = np.flatnonzero(may_have_more), k * RADIUS_K_GROWTH
    return parts


def _stand_ins(request: Request, target: Target, k: int) -> Entries:
    """Rejected entries for the queries that have no distances, whose short rows would crash a ratio test."""
    parts = []
    broken = np.flatnonzero(~finite_rows(request.query.descriptors))
    usable = finite_rows(target.features.descriptors) if len(broken) else np.empty(0, bool)
    for row in broken:
        train = np.flatnonzero(usable if target.mask is None else usable & (target.mask[row] != 0))[:k]
        query, image = np.full_like(train, row), np.full_like(train, target.number)
        parts.append(Entries(query, train, image, np.full(len(train), np.inf, np.float32)))
    return joined(parts)
