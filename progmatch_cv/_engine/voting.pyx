"""Local maps from positions alone, for seeds whose angles and sizes are absent, wrong or not enough.

A seed and two neighbouring seeds fix an affine map. The other neighbours vote on each such map.
"""

cimport cython
from libc.math cimport INFINITY, fabsf
from libc.stdint cimport uint8_t

from .matching cimport Matching
from .neighbours cimport Nearest, Subset
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport Linear, Link, determinant, log_zoom, squared, turn_error

import numpy as np

cdef enum:
    VOTERS = 16

cdef struct Voters:  # offsets from the seed in both images, and how far a map may miss each, squared
    int count
    float x[VOTERS]
    float y[VOTERS]
    float u[VOTERS]
    float v[VOTERS]
    float moved[VOTERS]
    float tolerance[VOTERS]


@cython.final
cdef class Poll:
    cdef Matching matching
    cdef Subset electorate
    cdef const int[::1] seeds
    cdef float[:, ::1] maps
    cdef int[::1] votes

    def __init__(self, Matching matching, electorate):
        self.matching, self.electorate = matching, Subset(matching.query.tree)
        is_voter = np.zeros(matching.query.size, np.uint8)
        is_voter[electorate] = True
        cdef uint8_t[::1] flags = is_voter
        self.electorate.select(&flags[0])

    def winners(self, seeds, Team team):
        """The seeds for which a map won enough votes, and those maps."""
        maps, votes = np.empty((len(seeds), 4), np.float32), np.empty(len(seeds), np.intc)
        self.seeds, self.maps, self.votes = seeds, maps, votes
        team.run(hold_votes, self, len(seeds), KEYPOINTS_PER_CHUNK // 4)
        won = votes >= self.matching.t.LEAST_VOTES
        return seeds[won], maps[won]

    def frame_errors(self, const int[::1] winners, const float[:, ::1] maps):
        """The median by which the keypoints' own turn (1 - cosine) and log zoom miss the voted maps."""
        errors = np.empty((2, winners.shape[0]), np.float32)
        cdef float[:, ::1] error = errors
        cdef int n, i, j
        cdef const Linear *voted
        for n in range(winners.shape[0]):
            i, voted = winners[n], <const Linear *>&maps[n, 0]
            j = self.matching.candidates[i, 0]
            error[0, n] = turn_error(voted, self.matching.query.patch(i), self.matching.train.patch(j))
            error[1, n] = fabsf(self.matching.own_log_zoom(i, j) - log_zoom(voted))
        errors.sort()
        return error[0, winners.shape[0] // 2], error[1, winners.shape[0] // 2]

    cdef void gather(self, int i, Voters *voters) noexcept nogil:
        """Of the seeds near in the query image, takes those that land nearest in the train image."""
        cdef Link seed, other
        cdef Nearest near
        cdef int k, j, slot, partner = self.matching.candidates[i, 0]
        cdef float moved
        self.matching.place(&seed, i, partner)
        self.electorate.find_nearest(seed.x, seed.y, <int>self.matching.t.CANVASSED, INFINITY, &near)
        voters.count = 0
        for k in range(near.count):
            j = near.index[k]
            self.matching.place(&other, j, self.matching.candidates[j, 0])
            moved = squared(other.u - seed.u, other.v - seed.v)
            if j == i or self.matching.train.site[self.matching.candidates[j, 0]] == self.matching.train.site[partner]:
                continue
            if voters.count == VOTERS and moved >= voters.moved[VOTERS - 1]:
                continue
            voters.count = min(voters.count + 1, VOTERS)
            slot = voters.count - 1
            while slot and voters.moved[slot - 1] > moved:
                voters.moved[slot], near.index[slot] = voters.moved[slot - 1], near.index[slot - 1]
                slot -= 1
            voters.moved[slot], near.index[slot] = moved, j
        for k in range(VOTERS):
            voters.x[k] = voters.y[k] = voters.u[k] = voters.v[k] = voters.tolerance[k] = 0
            if k < voters.count:
                self.matching.place(&other, near.index[k], self.matching.candidates[near.index[k], 0])
                voters.x[k], voters.y[k] = other.x - seed.x, other.y - seed.y
                voters.u[k], voters.v[k] = other.u - seed.u, other.v - seed.v
                voters.tolerance[k] = min(self.matching.t.VOTE_FLOOR + self.matching.t.VOTE_SLACK * self.matching.t.VOTE_SLACK * voters.moved[k], <float>0.1 * voters.moved[k])

    cdef void hold(self, int n) noexcept nogil:
        cdef Voters w
        cdef Linear m
        cdef int first, second, k, votes, most = 0
        cdef float area, scale
        self.gather(self.seeds[n], &w)
        for second in range(1, w.count):
            if most >= 8:
                break
            for first in range(second):
                area = w.x[first] * w.y[second] - w.y[first] * w.x[second]
                if not area * area > <float>0.05 * squared(w.x[first], w.y[first]) * squared(w.x[second], w.y[second]):
                    continue
                scale = 1 / area
                m = Linear((w.u[first] * w.y[second] - w.u[second] * w.y[first]) * scale,
                           (w.u[second] * w.x[first] - w.u[first] * w.x[second]) * scale,
                           (w.v[first] * w.y[second] - w.v[second] * w.y[first]) * scale,
                           (w.v[second] * w.x[first] - w.v[first] * w.x[second]) * scale)
                if not self.matching.t.MAX_STRETCH * determinant(&m) > squared(m.a, m.b) + squared(m.c, m.d):
                    continue
                votes = 0
                for k in range(VOTERS):
                    votes += squared(m.a * w.x[k] + m.b * w.y[k] - w.u[k], m.c * w.x[k] + m.d * w.y[k] - w.v[k]) < w.tolerance[k]
                if votes > most:
                    most = votes
                    (<Linear *>&self.maps[n, 0])[0] = m
        self.votes[n] = most


cdef void hold_votes(void *poll, int start, int stop, int worker) noexcept nogil:
    cdef int n
    for n in range(start, stop):
        (<Poll>poll).hold(n)
