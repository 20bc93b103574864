"""Regions: matches joined by agreeing neighbours. A region is nearly always right or wrong as a whole.

One with too little evidence from its descriptors arose by chance. One that lies among a stronger
region's matches, in either image, has grown onto the wrong copy of a repeated structure.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t
from libc.string cimport memset

from .matching cimport NONE, Matching
from .neighbours cimport Nearest, Subset
from .verification cimport Verifier

import numpy as np

cdef enum:
    CONTACTS = 6  # a site and the ring of sites around it
    COUNTED_RANKS = 4  # so that more candidates do not make chance look better

cdef float CANDIDATE_WORTH = 0.25  # against 1 for a fully distinctive match


@cython.final
cdef class Regions:
    cdef Matching matching
    cdef Verifier verifier
    cdef int[::1] root  # for each query keypoint; the other arrays describe a region at its root
    cdef float[::1] sites, strength, covered_in_query, covered_in_train
    cdef float[:, ::1] sums
    cdef int[::1] train_root
    cdef uint8_t[::1] is_taken
    cdef Subset taken
    cdef readonly float strongest  # the evidence of the best region at the last cull

    def __init__(self, Verifier verifier):
        self.matching, self.verifier = verifier.matching, verifier
        self.root = np.empty(self.matching.query.size, np.intc)
        self.sums = np.empty((4, self.matching.query.size), np.float32)
        self.sites, self.strength = self.sums[0], self.sums[1]
        self.covered_in_query, self.covered_in_train = self.sums[2], self.sums[3]
        self.train_root = np.empty(self.matching.train.size, np.intc)
        self.is_taken = np.empty(self.matching.train.size, np.uint8)
        self.taken = Subset(self.matching.train.tree)

    def cull(self, float least_evidence, float max_overlap):
        """Withdraws the weak regions and the overlapped ones. Returns how many matches went."""
        cdef int i, root, before = self.matching.num_matches
        with nogil:
            memset(&self.sums[0, 0], 0, self.sums.shape[0] * self.sums.shape[1] * sizeof(float))
            self.matching.update_anchors()
            self.join()
            self.strongest = self.weigh(least_evidence)
            self.measure_overlap()
            for i in range(self.matching.query.size):
                root = self.root[i]
                if self.matching.partner[i] != NONE and (
                    self.strength[root] == 0
                    or max(self.covered_in_query[root], self.covered_in_train[root]) > max_overlap * self.sites[root]
                ):
                    self.matching.withdraw(i)
        return before - self.matching.num_matches

    cdef inline int find_root(self, int i) noexcept nogil:
        while self.root[i] != i:
            self.root[i] = self.root[self.root[i]]
            i = self.root[i]
        return i

    cdef void join(self) noexcept nogil:
        cdef int i, k, j, root, other
        for i in range(self.matching.query.size):
            self.root[i] = i
        for i in range(self.matching.query.size):
            if self.matching.partner[i] == NONE:
                continue
            root, k, j = self.find_root(i), 0, self.verifier.peers[i, 0]
            while j != NONE:
                # A peer may have lost its match since the fit, or found another.
                if (self.root[j] != root and self.matching.partner[j] != NONE
                        and self.matching.match(j).field <= self.verifier.fitted_after[i]):
                    other = self.find_root(j)
                    self.root[max(root, other)] = min(root, other)
                    root = min(root, other)
                k += 1
                j = self.verifier.peers[i, k]
        for i in range(self.matching.query.size):
            self.root[i] = self.root[self.root[i]]  # a root is below all its members, so one pass does

    cdef inline float evidence(self, int i) noexcept nogil:
        """How unlikely chance is to give match i: its neighbours predict it, and so does its descriptor."""
        cdef int rank, j, site = self.matching.train.site[self.matching.partner[i]]
        cdef bint is_candidate = False
        for rank in range(min(self.matching.candidates.shape[1], COUNTED_RANKS)):
            j = self.matching.candidates[i, rank]
            is_candidate |= j != NONE and self.matching.train.site[j] == site
        return self.matching.match(i).confidence * (self.matching.distinctness(i) + CANDIDATE_WORTH * is_candidate)

    cdef float weigh(self, float least_evidence) noexcept nogil:
        """Sums each region's evidence and sites. Returns the greatest strength."""
        cdef int i
        cdef float strongest = 0
        for i in range(self.matching.query.size):
            if self.matching.partner[i] != NONE:
                self.strength[self.root[i]] += self.evidence(i)
                self.sites[self.root[i]] += self.matching.is_anchor[i]
        for i in range(self.matching.query.size):
            if self.strength[i] < least_evidence:
                self.strength[i] = 0
            strongest = max(strongest, self.strength[i])
        return strongest

    cdef void measure_overlap(self) noexcept nogil:
        """Counts each region's sites that have a stronger region's among their nearest."""
        cdef int n, i, root
        memset(&self.is_taken[0], 0, self.is_taken.shape[0])
        for n in range(self.matching.anchors.size):
            i = self.matching.anchors.members[n]
            self.is_taken[self.matching.partner[i]], self.train_root[self.matching.partner[i]] = True, self.root[i]
        self.taken.select(&self.is_taken[0])
        for n in range(self.matching.anchors.size):
            i = self.matching.anchors.members[n]
            root = self.root[i]
            if 0 < self.strength[root] < self.strongest:
                self.covered_in_query[root] += self.meets_stronger(self.matching.anchors, i, &self.root[0])
                if self.matching.one_to_one:  # otherwise two copies in the query image may share one
                    self.covered_in_train[root] += self.meets_stronger(self.taken, self.matching.partner[i], &self.train_root[0])

    cdef bint meets_stronger(self, Subset matched, int i, const int *root) noexcept nogil:
        cdef Nearest near
        cdef int k
        matched.find_nearest(matched.all_points[i, 0], matched.all_points[i, 1], CONTACTS, INFINITY, &near)
        for k in range(near.count):
            if self.strength[root[near.index[k]]] > self.strength[root[i]]:
                return True
        return False
