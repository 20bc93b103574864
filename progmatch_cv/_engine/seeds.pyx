"""Seed selection: the first round's nodes, their labels, and a local map for each label."""

from .field cimport Field, Label
from .matching cimport NONE, Matching
from .transfer cimport Linear, set_map

import numpy as np


def distinctive(Matching matching, float max_ratio, float mutual_slack, max_seeds):
    """The unmatched keypoints that pass the ratio test: the best of each site, in tree order.

    No other query may be nearer to a seed's candidate by more than the factor `mutual_slack`. Of too
    many seeds, those with the closest descriptors stay.
    """
    best_at = np.full(matching.query.size, NONE, np.intc)
    cdef int[::1] best = best_at
    cdef int i, j, site
    with nogil:
        for i in range(matching.query.size):
            j, site = matching.candidates[i, 0], matching.query.site[i]
            if j == NONE or matching.partner[i] != NONE or not matching.ratio(i) < max_ratio:
                continue
            if matching.candidate_distance[i, 0] / mutual_slack > matching.least_distance_to[j]:
                continue
            if best[site] == NONE or matching.ratio(i) < matching.ratio(best[site]):
                best[site] = i
    seeds = best_at[best_at != NONE]
    if max_seeds is None or len(seeds) <= max_seeds:
        return seeds
    return seeds[np.argsort(np.asarray(matching.candidate_distance)[seeds, 0], kind="stable")[:max_seeds]]


def label_by_descriptor(Field field, const int[::1] seeds, float unmatched_cost):
    """The paper's labels: all candidates, at their descriptor distance, with the keypoints' own frames."""
    cdef Matching matching = field.matching
    cdef int n, i, rank, j
    cdef float distance
    with nogil:
        for n in range(seeds.shape[0]):
            i = seeds[n]
            for rank in range(field.max_labels):
                j, distance = matching.candidates[i, rank], matching.candidate_distance[i, rank]
                if j != NONE:
                    set_map(&field.add_label(i, j, distance, distance - unmatched_cost).link, matching.own_map(i, j))


def label_for_support(Field field, const int[::1] seeds, const float[:, ::1] maps):
    """Labels that cost more than staying unmatched, so that only agreeing neighbours can carry them.

    Each seed's local map is its row of `maps`, or without those comes from the keypoints' own frames.
    """
    cdef Matching matching = field.matching
    cdef int n, i, rank, j
    cdef bint has_maps = maps is not None
    cdef float distance, nearest
    cdef Label *label
    with nogil:
        for n in range(seeds.shape[0]):
            i = seeds[n]
            nearest = matching.dissimilarity(i, matching.candidate_distance[i, 0])
            for rank in range(field.max_labels):
                j, distance = matching.candidates[i, rank], matching.candidate_distance[i, rank]
                if j != NONE:
                    label = field.add_label(i, j, distance, matching.t.SEED_COST + matching.dissimilarity(i, distance) - nearest)
                    set_map(&label.link, (<const Linear *>&maps[n, 0])[0] if has_maps else matching.own_map(i, j))


def count_matched(Matching matching, const int[::1] seeds):
    cdef int n, count = 0
    for n in range(seeds.shape[0]):
        count += matching.partner[seeds[n]] != NONE
    return count
