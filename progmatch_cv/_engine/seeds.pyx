"""Seed selection: the first round's nodes, their labels, and a local map for each label."""

from .field cimport Field, Label
from .matching cimport NONE, Matching
from .transfer cimport Linear, set_map

import numpy as np

cdef float SEED_COST = 0.8  # one neighbour that agrees well, or two that agree roughly, outweigh it


def distinctive(Matching matching, float max_ratio, bint mutual):
    """The keypoints that pass the ratio test, and if `mutual` the cross check: the best of each site."""
    best_at = np.full(matching.query.size, NONE, np.intc)
    cdef int[::1] best = best_at
    cdef int row, i, j, site
    with nogil:
        for row in range(matching.query.size):  # ties go to the lower row, as they do among candidates
            i = matching.query.tree.index_of[row]
            j, site = matching.candidates[i, 0], matching.query.site[i]
            if j == NONE or not matching.ratio(i) < max_ratio:
                continue
            if mutual and matching.candidate_distance[i, 0] > matching.least_distance_to[j]:
                continue
            if best[site] == NONE or matching.ratio(i) < matching.ratio(best[site]):
                best[site] = i
    return best_at[best_at != NONE]


def closest(Matching matching, seeds, most):
    """At most so many of the seeds, by descriptor distance. None keeps all."""
    if most is None or len(seeds) <= most:
        return seeds
    return seeds[np.argsort(np.asarray(matching.candidate_distance)[seeds, 0], kind="stable")[:most]]


def unmatched(Matching matching, seeds):
    return seeds[np.asarray(matching.partner)[seeds] == NONE]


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
    cdef float distance, nearest, cost
    cdef Label *label
    with nogil:
        for n in range(seeds.shape[0]):
            i = seeds[n]
            nearest = matching.dissimilarity(i, matching.candidate_distance[i, 0])
            for rank in range(field.max_labels):
                j, distance = matching.candidates[i, rank], matching.candidate_distance[i, rank]
                if j != NONE:
                    cost = SEED_COST + (matching.dissimilarity(i, distance) - nearest)
                    label = field.add_label(i, j, distance, cost)
                    set_map(&label.link, (<const Linear *>&maps[n, 0])[0] if has_maps else matching.own_map(i, j))
