"""Seed selection: the first round's nodes, their labels, and a local map for each label."""

from libc.math cimport fabsf, logf

from .field cimport Field, Label
from .matching cimport NONE, Matching, turn_cosine
from .transfer cimport Linear, determinant, set_map

import numpy as np


def distinctive(Matching matching, float max_ratio, float mutual):
    """The keypoints that pass the ratio test: the best of each site, in tree order."""
    best_at = np.full(matching.query.size, NONE, np.intc)
    cdef int[::1] best = best_at
    cdef int i, site
    for i in range(matching.query.size):
        if not matching.ratio[i] < max_ratio or matching.candidates[i, 0] == NONE or matching.partner[i] != NONE:
            continue
        if mutual and matching.candidate_distance[i, 0] > mutual * matching.least_distance_to[matching.candidates[i, 0]]:
            continue
        site = matching.query.site[i]
        if best[site] == NONE or matching.ratio[i] < matching.ratio[best[site]]:
            best[site] = i
    return best_at[best_at != NONE]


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
    """Labels that cost more than staying unmatched, so that only agreeing neighbours can carry them."""
    cdef Matching matching = field.matching
    cdef int n, i, j
    cdef bint has_maps = maps is not None
    cdef Label *label
    with nogil:
        for n in range(seeds.shape[0]):
            i = seeds[n]
            j = matching.candidates[i, 0]
            label = field.add_label(i, j, matching.candidate_distance[i, 0], matching.t.seed_cost)
            set_map(&label.link, (<const Linear *>&maps[n, 0])[0] if has_maps else matching.own_map(i, j))


def frame_errors(Matching matching, const int[::1] seeds, const float[:, ::1] maps):
    result = np.empty((2, seeds.shape[0]), np.float32)
    cdef float[:, ::1] out = result
    cdef int n, i, j
    cdef const Linear *forward
    for n in range(seeds.shape[0]):
        i = seeds[n]
        j, forward = matching.candidates[i, 0], <const Linear *>&maps[n, 0]
        out[0, n] = 1 - turn_cosine(forward, matching.query.patch(i), matching.train.patch(j))
        out[1, n] = fabsf(matching.own_log_zoom(i, j) - 0.5 * logf(fabsf(determinant(forward))))
    return result
