"""The state that the steps share: two sets of keypoints, the candidates, and the matches so far.

Keypoints are numbered in tree order throughout. Of the matches at one site, one is the anchor,
which speaks for them all when neighbours are counted.
"""

cimport cython
from libc.math cimport INFINITY, fabsf, sqrtf
from libc.stdint cimport uint16_t

from .search cimport Kernel

import numpy as np

assert sizeof(Match) == 4 * MATCH_WORDS

cdef enum:
    SAMPLE_SIZE = 128  # enough for a median distance
    STRIDE = 7919  # a prime, so that sampled pairs of rows have nothing to do with each other

cdef float SAME_ANGLE = 1e-3  # radians; above rounding and below any detector's step


@cython.final
cdef class Keypoints:
    """One image. `site` is in tree order; the other arrays are in input order."""

    def __init__(self, Tree tree, site, patches, log_size):
        self.tree, self.size, self.site = tree, tree.size, site
        self.patches, self.log_size = patches, log_size
        cdef const Linear *first = self.patch(0)
        cdef const Linear *other
        cdef int i
        for i in range(self.size):
            other = self.patch(i)
            self.has_angles |= (fabsf(first.a * other.c - first.c * other.a)
                                > SAME_ANGLE * (first.a * other.a + first.c * other.c))
            self.has_sizes |= self.log_size[i] != self.log_size[0]
            if self.has_angles and self.has_sizes:
                break


@cython.final
cdef class Matching:
    def __init__(self, Keypoints query, Keypoints train, query_codes, train_codes, mask, bint one_to_one,
                 Kernel kernel, bint binary):
        cdef int size = query.size, i
        self.query, self.train, self.one_to_one = query, train, one_to_one
        self.trusts_angles = self.has_angles = query.has_angles and train.has_angles
        self.trusts_sizes = self.has_sizes = query.has_sizes and train.has_sizes
        self.query_codes, self.train_codes = query_codes, train_codes
        self.mask, self.has_mask = mask, mask is not None
        self.code_distance = kernel.native.bit_distance if binary else kernel.native.code_distance
        cdef int[:, ::1] indices = np.empty((3, size), np.intc)
        cdef uint8_t[:, ::1] flags = np.zeros((3, size), np.uint8)
        cdef float[:, ::1] distances = np.empty((2, size), np.float32)
        self.partner, self.site_anchor, self.fresh = indices[0], indices[1], indices[2]
        self.is_anchor, self.is_changed, self.strikes = flags[0], flags[1], flags[2]
        self.reach, self.rival_distance = distances[0], distances[1]
        self.owner, self.least_distance_to = np.empty(train.size, np.intc), np.empty(train.size, np.float32)
        self.records = np.empty((size, MATCH_WORDS), np.float32)
        self.anchors = Subset(query.tree)
        for i in range(size):
            self.partner[i], self.site_anchor[i], self.reach[i] = NONE, NONE, INFINITY
        for i in range(train.size):
            self.owner[i] = NONE

    def set_candidates(self, const int[:, ::1] nearest, const float[:, ::1] squares,
                       const uint16_t[::1] least_square_to, float unit):
        """Takes the search's result into tree order, and finds each query's rival distance.

        The rival is the nearest descriptor at another site than the best. Without one, it is infinite.
        """
        cdef int size = self.query.size, k = nearest.shape[1], i, rank, row, best, j
        self.candidates = np.empty((size, k), np.intc)
        self.candidate_distance = np.empty((size, k), np.float32)
        with nogil:
            for i in range(self.train.size):
                self.least_distance_to[i] = unit * sqrtf(least_square_to[self.train.tree.row[i]])
            for i in range(size):
                row = self.query.tree.row[i]
                for rank in range(k):
                    j = nearest[row, rank]
                    self.candidates[i, rank] = NONE if j < 0 else self.train.tree.index_of[j]
                    self.candidate_distance[i, rank] = unit * sqrtf(squares[row, rank])
                best, self.rival_distance[i] = self.candidates[i, 0], INFINITY
                self.num_searched += best != NONE
                for rank in range(1, k):
                    j = self.candidates[i, rank]
                    if j != NONE and self.train.site[j] != self.train.site[best]:
                        self.rival_distance[i] = self.candidate_distance[i, rank]
                        break

    def measure_descriptors(self):
        """Finds how far apart unrelated descriptors lie, and gives a typical rival to queries with none."""
        samples = np.full((2, SAMPLE_SIZE), np.inf, np.float32)
        cdef float[:, ::1] sample = samples
        cdef int size = self.query.size, n, i, rivals = 0, seen = 0, step = self.num_searched // SAMPLE_SIZE + 1
        for n in range(SAMPLE_SIZE):
            sample[0, n] = self.descriptor_distance(n * size // SAMPLE_SIZE, (n + 1) * STRIDE % self.train.size)
        for i in range(size):
            if self.rival_distance[i] < INFINITY:
                if seen % step == 0:
                    sample[1, rivals] = self.rival_distance[i]
                    rivals += 1
                seen += 1
        samples.sort()
        self.chance_distance = max(sample[0, SAMPLE_SIZE // 2], 1)
        for i in range(size):
            if self.rival_distance[i] == INFINITY:
                self.rival_distance[i] = min(sample[1, rivals // 2], self.chance_distance)

    cdef void claim(self, int i, int partner) noexcept nogil:
        """Matches i, whose record the caller fills. Under one-to-one, any earlier owner loses."""
        if self.one_to_one and self.owner[partner] != NONE:
            self.release(self.owner[partner])
        self.partner[i], self.owner[partner] = partner, i
        self.num_matches += 1

    cdef void release(self, int i) noexcept nogil:
        self.owner[self.partner[i]] = NONE
        self.partner[i], self.reach[i] = NONE, INFINITY
        self.num_matches -= 1
        if self.is_anchor[i]:
            self.is_anchor[i], self.site_anchor[self.query.site[i]] = False, NONE

    cdef void reject(self, int i) noexcept nogil:
        """Unmatches i, and counts it against it."""
        self.release(i)
        self.strikes[i] += 1
        self.is_changed[i] = False

    cdef void withdraw(self, int i) noexcept nogil:
        """Unmatches i, and lets it and those around it try afresh."""
        self.release(i)
        self.is_changed[i] = True

    cdef void update_anchors(self) noexcept nogil:
        """Gives each site with a match an anchor: of those found first, the one with the closest descriptors."""
        cdef int i, site, anchor
        for i in range(self.query.size):
            if self.partner[i] != NONE and not self.is_anchor[i]:
                site = self.query.site[i]
                anchor = self.site_anchor[site]
                if anchor == NONE or not self.is_anchor[anchor] and self.match(i).distance < self.match(anchor).distance:
                    self.site_anchor[site] = i
        for i in range(self.query.size):
            anchor = self.site_anchor[self.query.site[i]] == i
            self.is_changed[i] |= anchor & (1 - self.is_anchor[i])
            self.is_anchor[i] = anchor
        self.anchors.select(&self.is_anchor[0])

    def result(self):
        """The pairs of rows in query order, their confidences and their rounds."""
        pairs = np.empty((self.num_matches, 2), np.intp)
        confidences, rounds = np.empty(self.num_matches, np.float32), np.empty(self.num_matches, np.intc)
        cdef Py_ssize_t[:, ::1] pair = pairs
        cdef float[::1] confidence = confidences
        cdef int[::1] found_in = rounds
        cdef int row, i, n = 0
        for row in range(self.query.size):
            i = self.query.tree.index_of[row]
            if self.partner[i] != NONE:
                pair[n, 0], pair[n, 1] = row, self.train.tree.row[self.partner[i]]
                confidence[n], found_in[n] = self.match(i).confidence, self.match(i).round
                n += 1
        return pairs, confidences, rounds
