"""Regions: matches joined by agreeing neighbours. A region is nearly always right or wrong as a whole."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from .matching cimport NONE, Matching
from .neighbours cimport Nearest, Subset

import numpy as np


cdef inline int find_root(int[::1] parent, int i) noexcept nogil:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@cython.final
cdef class Regions:
    """`label` gives each query keypoint's region, or -1. The other arrays have an entry for each region."""

    cdef Matching matching
    cdef readonly object label, sites, evidence

    def __init__(self, Matching matching, const int[:, ::1] peers, const int[::1] fitted_in):
        cdef int size = matching.query.size, count = 0, i, k, j, root, other
        cdef int[::1] parent = np.arange(size, dtype=np.intc)
        self.matching, self.label = matching, np.full(size, NONE, np.intc)
        cdef int[::1] label = self.label
        cdef float[::1] site_evidence = np.zeros(size, np.float32)
        with nogil:
            for i in range(size):
                if matching.partner[i] == NONE:
                    continue
                root = find_root(parent, i)
                for k in range(peers.shape[1]):
                    j = peers[i, k]
                    if j != NONE and matching.partner[j] != NONE and matching.match(j).round <= fitted_in[i]:
                        other = find_root(parent, j)
                        parent[max(root, other)] = min(root, other)
                        root = min(root, other)
            for i in range(size):
                if matching.partner[i] != NONE:
                    root = find_root(parent, i)
                    label[i] = count if root == i else label[root]
                    count += root == i
            for i in range(size):
                if matching.partner[i] != NONE:
                    j = matching.site_anchor[matching.query.site[i]]
                    if label[j] == label[i]:
                        site_evidence[j] = max(site_evidence[j], matching.distinctness(i))
        self.sites, self.evidence = np.zeros((2, count), np.float32)
        cdef float[::1] sites = self.sites, evidence = self.evidence
        for k in range(matching.anchors.size):
            i = matching.anchors.members[k]
            sites[label[i]] += 1
            evidence[label[i]] += site_evidence[i]

    def overlap(self, const float[::1] strength):
        """The share of each region that lies among a stronger one's matches, in the image where it is more."""
        cdef Matching matching = self.matching
        cdef const int[::1] label = self.label
        cdef int[::1] train_label = np.empty(matching.train.size, np.intc)
        cdef uint8_t[::1] is_taken = np.zeros(matching.train.size, np.uint8)
        cdef Subset taken = Subset(matching.train.tree)
        counts = np.zeros((2, strength.shape[0]), np.float32)
        cdef float[:, ::1] covered = counts
        cdef float strongest = np.max(strength)
        cdef int n, i
        with nogil:
            for n in range(matching.anchors.size):
                i = matching.anchors.members[n]
                is_taken[matching.partner[i]], train_label[matching.partner[i]] = True, label[i]
            taken.select(&is_taken[0])
            for n in range(matching.anchors.size):
                i = matching.anchors.members[n]
                if strength[label[i]] < strongest and strength[label[i]] > 0:
                    covered[0, label[i]] += meets_stronger(matching.anchors, i, &label[0], &strength[0], <int>matching.t.d)
                    covered[1, label[i]] += meets_stronger(taken, matching.partner[i], &train_label[0], &strength[0], <int>matching.t.d)
        return counts.max(axis=0) / np.maximum(self.sites, 1)


cdef bint meets_stronger(Subset matched, int i, const int *label, const float *strength, int count) noexcept nogil:
    cdef Nearest near
    cdef int k
    matched.find_nearest(matched.all_points[i, 0], matched.all_points[i, 1], count, INFINITY, &near)
    for k in range(near.count):
        if strength[label[near.index[k]]] > strength[label[i]]:
            return True
    return False
