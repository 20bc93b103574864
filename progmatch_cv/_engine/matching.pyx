"""The state that the steps share: two sets of keypoints, the candidates, and the matches so far.

Keypoints are numbered in tree order throughout. Of the matches at one site, one is the anchor,
which speaks for them all when neighbours are counted.
"""

cimport cython
from libc.math cimport INFINITY

from .search cimport Kernel

import numpy as np

assert sizeof(Match) == 4 * MATCH_WORDS


@cython.final
cdef class Keypoints:
    """One image. `site` is in tree order; the other arrays are in input order."""

    def __init__(self, Tree tree, site, patches, log_size, codes):
        self.tree, self.size, self.site = tree, tree.size, site
        self.patches, self.log_size, self.codes = patches, log_size, codes


@cython.final
cdef class Matching:
    def __init__(self, Keypoints query, Keypoints train, mask, bint one_to_one, Kernel kernel, bint binary):
        cdef int size = query.size
        self.query, self.train, self.one_to_one = query, train, one_to_one
        self.mask, self.has_mask = mask, mask is not None
        self.code_distance = kernel.native.bit_distance if binary else kernel.native.code_distance
        self.partner = np.full(size, NONE, np.intc)
        self.owner = np.full(train.size, NONE, np.intc)
        self.site_anchor = np.full(size, NONE, np.intc)
        self.records = np.empty((size, MATCH_WORDS), np.float32)
        self.is_anchor, self.is_changed, self.strikes = np.zeros((3, size), np.uint8)
        self.reach = np.full(size, np.inf, np.float32)
        self.anchors, self.changed = Subset(query.tree), Subset(query.tree)

    def set_candidates(self, const int[:, ::1] nearest, const float[:, ::1] distances,
                       const float[::1] least_distance_to, float typical_rival, float chance_distance):
        """Takes the search's result into tree order, and works out each query's distance ratio.

        The rival is the nearest descriptor at another site than the best. `chance_distance` is that
        of unrelated descriptors.
        """
        cdef int size = self.query.size, k = nearest.shape[1], i, rank, row, best
        self.candidates = np.empty((size, k), np.intc)
        self.candidate_distance = np.empty((size, k), np.float32)
        self.ratio, self.rival_distance = np.empty((2, size), np.float32)
        self.least_distance_to = np.empty(self.train.size, np.float32)
        self.chance_distance = chance_distance
        with nogil:
            for i in range(self.train.size):
                self.least_distance_to[i] = least_distance_to[self.train.tree.row[i]]
            for i in range(size):
                row = self.query.tree.row[i]
                self.rival_distance[i] = typical_rival
                for rank in range(k):
                    self.candidate_distance[i, rank] = distances[row, rank]
                    self.candidates[i, rank] = NONE if nearest[row, rank] < 0 else self.train.tree.index_of[nearest[row, rank]]
                best = self.candidates[i, 0]
                for rank in range(k - 1, 0, -1):
                    if self.candidates[i, rank] != NONE and self.train.site[self.candidates[i, rank]] != self.train.site[best]:
                        self.rival_distance[i] = distances[row, rank]
                self.ratio[i] = distances[row, 0] / self.rival_distance[i] if self.rival_distance[i] > 0 else 1

    cdef void claim(self, int i, int partner) noexcept nogil:
        """Matches i, whose record the caller fills. Under one-to-one, any earlier owner loses."""
        if self.one_to_one and self.owner[partner] != NONE:
            self.release(self.owner[partner])
        self.partner[i], self.owner[partner] = partner, i

    cdef void release(self, int i) noexcept nogil:
        self.owner[self.partner[i]] = NONE
        self.partner[i] = NONE
        if self.is_anchor[i]:
            self.is_anchor[i], self.site_anchor[self.query.site[i]] = False, NONE

    def reject(self, const int[::1] indices):
        """Unmatches these keypoints, and counts it against them."""
        cdef int k
        for k in range(indices.shape[0]):
            self.release(indices[k])
            self.strikes[indices[k]] += 1
            self.is_changed[indices[k]] = False
            self.reach[indices[k]] = INFINITY

    def withdraw(self, const int[::1] indices):
        """Unmatches these keypoints, and lets them and those around them try afresh."""
        cdef int k
        for k in range(indices.shape[0]):
            self.release(indices[k])
            self.is_changed[indices[k]], self.reach[indices[k]] = True, INFINITY

    def distinctnesses(self, const int[::1] indices):
        return np.array([self.distinctness(i) for i in indices], np.float32)

    def update_anchors(self):
        """Gives each site with a match an anchor: the one with the closest descriptors."""
        cdef int i, site, anchor
        with nogil:
            for i in range(self.query.size):
                if self.partner[i] != NONE:
                    site = self.query.site[i]
                    anchor = self.site_anchor[site]
                    if anchor == NONE or not self.is_anchor[anchor] and self.match(i).distance < self.match(anchor).distance:
                        self.site_anchor[site] = i
            for i in range(self.query.size):
                anchor = self.site_anchor[self.query.site[i]] == i
                self.is_changed[i] |= anchor & (1 - self.is_anchor[i])
                self.is_anchor[i] = anchor
            self.anchors.select(&self.is_anchor[0])
        return self.anchors.size
