"""Refits each match's local map to its neighbours, and drops the matches that they do not predict."""

cimport cython
from libc.math cimport INFINITY, fabsf

from .local_fit cimport Fit, Offsets, agrees, fit_affine
from .matching cimport NONE, Match
from .neighbours cimport Nearest
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport Link, determinant, set_map, squared

import numpy as np

# A map's squared entries over its determinant: 12 is a slant of 85 degrees, which no descriptor survives.
cdef float FLATTEST = 12


@cython.final
cdef class Verifier:
    def __init__(self, Matching matching):
        self.matching = matching
        self.peers = np.empty((matching.query.size, PEERS), np.intc)
        self.fitted_after = np.empty(matching.query.size, np.intc)
        self.misses = np.empty(matching.query.size, np.float32)

    def verify_fresh(self, float first_slack, Team team):
        """Judges the matches of the last field. `first_slack` is the relative error of their maps."""
        cdef Matching matching = self.matching
        cdef int n, kept = 0
        self.first_slack = first_slack
        matching.update_anchors()
        team.run(judge_matches, self, matching.num_fresh, KEYPOINTS_PER_CHUNK // 2)
        for n in range(matching.num_fresh):
            if self.misses[n] < 0:
                matching.reject(matching.fresh[n])
            else:
                matching.fresh[kept], self.misses[kept] = matching.fresh[n], self.misses[n]
                kept += 1
        matching.num_fresh = kept

    def verify_all(self, float first_slack, Team team):
        cdef int i, count = 0
        for i in range(self.matching.query.size):
            self.matching.fresh[count] = i
            count += self.matching.partner[i] != NONE
        self.matching.num_fresh = count
        self.verify_fresh(first_slack, team)

    def median_miss(self):
        """Of the matches that have just passed, of which there is at least one."""
        cdef int count = self.matching.num_fresh
        return float(np.sort(self.misses.base[:count])[count // 2]) ** 0.5

    cdef float judge(self, int i) noexcept nogil:
        """Refits match i without itself. Returns its squared miss, or -1 if it fails."""
        cdef Match *match = self.matching.match(i)
        cdef const Link *other
        cdef Nearest near
        cdef Offsets offsets
        cdef int k, j, count = 0, support = 0, train_site = self.matching.train.site[self.matching.partner[i]]
        self.matching.anchors.find_nearest(match.link.x, match.link.y, <int>self.matching.t.FIT_K + 1, INFINITY, &near)
        for k in range(near.count):
            j = near.index[count] = near.index[k]
            other = &self.matching.match(j).link
            offsets.x[count], offsets.y[count] = other.x - match.link.x, other.y - match.link.y
            offsets.u[count], offsets.v[count] = other.u - match.link.u, other.v - match.link.v
            count += (self.matching.query.site[j] != self.matching.query.site[i]) & (self.matching.train.site[self.matching.partner[j]] != train_site)
        offsets.count = count
        cdef Fit fit = fit_affine(&offsets, &match.link.forward, self.matching.gate, self.first_slack, &self.matching.t)
        for k in range(count):
            self.peers[i, support] = near.index[k]
            support += agrees(&offsets, k)
        self.peers[i, support], self.fitted_after[i] = NONE, self.matching.num_fields

        cdef float distinctness = self.matching.distinctness(i), miss = squared(fit.u, fit.v) / (<float>1 + self.matching.t.SPREAD * fit.spread)
        cdef float allowed = squared(self.matching.t.KEEP * self.matching.gate, 0) + distinctness * self.matching.t.DISTINCT_MISS * self.matching.t.DISTINCT_MISS
        if support + self.matching.t.DISTINCT_SUPPORT * distinctness < self.matching.t.LEAST_SUPPORT or not miss < allowed:
            return -1
        if not FLATTEST * fabsf(determinant(&fit.map)) > squared(fit.map.a, fit.map.b) + squared(fit.map.c, fit.map.d):
            return -1
        set_map(&match.link, fit.map)
        match.miss_u, match.miss_v = fit.u, fit.v
        match.confidence = confidence(squared(fit.u, fit.v) / squared(self.matching.gate, 0), support / (self.matching.t.FIT_K + 1), distinctness)
        return miss


cdef inline float confidence(float miss, float agreeing, float distinctness) noexcept nogil:
    """From the squared miss in gates, the share of neighbours that agree, and the descriptor's word."""
    return agreeing * (<float>2 + distinctness) / (<float>3 + <float>6 * miss)


cdef void judge_matches(void *verifier, int start, int stop, int worker) noexcept nogil:
    cdef int n
    for n in range(start, stop):
        (<Verifier>verifier).misses[n] = (<Verifier>verifier).judge((<Verifier>verifier).matching.fresh[n])
