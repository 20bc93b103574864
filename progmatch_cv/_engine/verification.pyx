"""Refits each match's local map to its neighbours, and drops the matches that they do not predict."""

cimport cython
from libc.math cimport INFINITY, fabsf

from .local_fit cimport Fit, Offsets, agrees, fit_affine
from .matching cimport NONE, Match
from .neighbours cimport Nearest
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport Link, determinant, set_map, squared, squared_entries

import numpy as np

cdef enum:
    LEAST_SUPPORT = 3  # agreeing neighbours; as many as fix an affine map
    FAILED = -1

cdef float USUAL_MISS = 1.1  # in gates
# A distinctive match may miss by this many units: at a depth edge, its neighbours lie on another surface.
cdef float DISTINCT_MISS = 7
cdef float FLATTEST = 12  # squared entries over determinant: a slant of 85 degrees


@cython.final
cdef class Verifier:
    def __init__(self, Matching matching):
        self.matching = matching
        self.peers = np.empty((matching.query.size, PEERS + 1), np.intc)
        self.fitted_after = np.empty(matching.query.size, np.intc)
        self.misses = np.empty(matching.query.size, np.float32)

    def verify_fresh(self, float map_error, Team team):
        """Judges the matches of the last field. `map_error` is the relative error of their maps so far."""
        cdef Matching matching = self.matching
        cdef int n, kept = 0
        self.map_error = map_error
        with nogil:
            matching.update_anchors()
        team.run(judge_matches, self, matching.num_fresh, KEYPOINTS_PER_CHUNK // 2)
        for n in range(matching.num_fresh):
            if self.misses[n] == FAILED:
                matching.reject(matching.fresh[n])
            else:
                matching.fresh[kept], self.misses[kept] = matching.fresh[n], self.misses[n]
                kept += 1
        matching.num_fresh = kept

    def verify_all(self, float map_error, Team team):
        cdef int i, count = 0
        for i in range(self.matching.query.size):
            self.matching.fresh[count] = i
            count += self.matching.partner[i] != NONE
        self.matching.num_fresh = count
        self.verify_fresh(map_error, team)

    def median_miss(self):
        """Of the matches that have just passed, of which there is at least one."""
        cdef int count = self.matching.num_fresh
        return float(np.sort(self.misses.base[:count])[count // 2]) ** 0.5

    cdef void gather(self, int i, Offsets *offsets) noexcept nogil:
        """Lists as peers the nearest anchors that share neither of the match's sites."""
        cdef const Link *here = &self.matching.match(i).link
        cdef const Link *other
        cdef Nearest near
        cdef int k, j, count = 0, train_site = self.matching.train.site[self.matching.partner[i]]
        self.matching.anchors.find_nearest(here.x, here.y, PEERS, INFINITY, &near)
        for k in range(near.count):
            j = self.peers[i, count] = near.index[k]
            other = &self.matching.match(j).link
            offsets.x[count], offsets.y[count] = other.x - here.x, other.y - here.y
            offsets.u[count], offsets.v[count] = other.u - here.u, other.v - here.v
            count += ((self.matching.query.site[j] != self.matching.query.site[i])
                      & (self.matching.train.site[self.matching.partner[j]] != train_site))
        offsets.count = count

    cdef float judge(self, int i) noexcept nogil:
        """Refits match i without itself. Returns its squared miss, or FAILED."""
        cdef Match *match = self.matching.match(i)
        cdef Offsets offsets
        cdef int k, support = 0
        self.gather(i, &offsets)
        cdef Fit fit = fit_affine(&offsets, &match.link.forward, self.matching.gate, self.map_error)
        for k in range(offsets.count):
            self.peers[i, support] = self.peers[i, k]
            support += agrees(&offsets, k)
        self.peers[i, support], self.fitted_after[i] = NONE, self.matching.num_fields

        cdef float gate = self.matching.gate * self.matching.gate, distinctness = self.matching.distinctness(i)
        cdef float miss = squared(fit.u, fit.v) / (<float>1 + fit.spread)
        cdef float allowed = USUAL_MISS * USUAL_MISS * gate + distinctness * DISTINCT_MISS * DISTINCT_MISS
        if support < LEAST_SUPPORT or not miss < allowed:
            return FAILED
        if not FLATTEST * fabsf(determinant(&fit.map)) > squared_entries(&fit.map):
            return FAILED
        set_map(&match.link, fit.map)
        match.miss_u, match.miss_v = fit.u, fit.v
        match.confidence = confidence(squared(fit.u, fit.v) / gate, <float>support / offsets.count, distinctness)
        return miss


cdef inline float confidence(float miss, float agreeing, float distinctness) noexcept nogil:
    """The share of neighbours that agree; a third less for an ambiguous descriptor; halved by a miss of a gate."""
    return agreeing * (<float>2 + distinctness) / <float>3 / (<float>1 + miss)


cdef void judge_matches(void *verifier, int start, int stop, int worker) noexcept nogil:
    cdef int n
    for n in range(start, stop):
        (<Verifier>verifier).misses[n] = (<Verifier>verifier).judge((<Verifier>verifier).matching.fresh[n])
