"""Local maps from positions alone, for seeds whose angles and sizes are absent, wrong or not enough.

A seed and two neighbouring seeds fix an affine map. The other neighbours vote on each such map.
"""

cimport cython
from libc.math cimport INFINITY, fabsf
from libc.stdint cimport uint8_t

from .matching cimport Matching
from .neighbours cimport MAX_NEIGHBOURS, Nearest, Subset
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport Linear, Link, determinant, log_zoom, one_way, squared, squared_entries, turn_error

import numpy as np

cdef enum:
    CANVASSED = MAX_NEIGHBOURS  # on a hard pair one seed in ten is right
    VOTERS = 16  # four vectors
    LEAST_VOTES = 4  # two fix the map, and chance often adds a third
    LANDSLIDE = 8  # no need to look for a better map

# A vote is a miss below FLOOR + SLACK * squared offset, and below a third of the offset itself.
cdef float FLOOR = 4 * 4, SLACK = 0.05 * 0.05, CLOSE_SLACK = 0.1
cdef float LEAST_SQUARED_SINE = 0.05  # two offsets within 13 degrees of a line fix no map
cdef float FLATTEST = 8  # squared entries over determinant: a slant of 83 degrees

cdef struct Voters:  # offsets from the seed in both images, and how far a map may miss each, squared
    int count
    float x[VOTERS]
    float y[VOTERS]
    float u[VOTERS]
    float v[VOTERS]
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
        team.run(hold_votes, self, len(seeds), KEYPOINTS_PER_CHUNK // 16)
        won = votes >= LEAST_VOTES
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
        cdef int chosen[VOTERS]
        cdef float moved[VOTERS]
        cdef int k, j, slot, count = 0, partner = self.matching.candidates[i, 0]
        cdef float square
        self.matching.place(&seed, i, partner)
        self.electorate.find_nearest(seed.x, seed.y, CANVASSED, INFINITY, &near)
        for k in range(near.count):
            j = near.index[k]
            self.matching.place(&other, j, self.matching.candidates[j, 0])
            square = squared(other.u - seed.u, other.v - seed.v)
            if self.matching.train.site[self.matching.candidates[j, 0]] == self.matching.train.site[partner]:
                continue
            if count == VOTERS and square >= moved[VOTERS - 1]:
                continue
            count = min(count + 1, VOTERS)
            slot = count - 1
            while slot and moved[slot - 1] > square:
                moved[slot], chosen[slot] = moved[slot - 1], chosen[slot - 1]
                slot -= 1
            moved[slot], chosen[slot] = square, j
        voters.count = count
        for k in range(count):
            self.matching.place(&other, chosen[k], self.matching.candidates[chosen[k], 0])
            voters.x[k], voters.y[k] = other.x - seed.x, other.y - seed.y
            voters.u[k], voters.v[k] = other.u - seed.u, other.v - seed.v
            voters.tolerance[k] = min(FLOOR + SLACK * moved[k], CLOSE_SLACK * moved[k])
        for k in range(count, VOTERS):
            voters.x[k] = voters.y[k] = voters.u[k] = voters.v[k] = voters.tolerance[k] = 0


cdef int elect(const Voters *w, Linear *winner) noexcept nogil:
    """Tries the map of each two voters. Returns the most votes that one got."""
    cdef Linear m
    cdef int p, q, k, votes, most = 0
    cdef float area, scale
    for q in range(1, w.count):
        for p in range(q):
            area = w.x[p] * w.y[q] - w.y[p] * w.x[q]
            if not area * area > LEAST_SQUARED_SINE * squared(w.x[p], w.y[p]) * squared(w.x[q], w.y[q]):
                continue
            scale = <float>1 / area
            m = Linear((w.u[p] * w.y[q] - w.u[q] * w.y[p]) * scale, (w.u[q] * w.x[p] - w.u[p] * w.x[q]) * scale,
                       (w.v[p] * w.y[q] - w.v[q] * w.y[p]) * scale, (w.v[q] * w.x[p] - w.v[p] * w.x[q]) * scale)
            if not FLATTEST * determinant(&m) > squared_entries(&m):
                continue
            votes = 0
            for k in range(VOTERS):
                votes += one_way(&m, w.x[k], w.y[k], w.u[k], w.v[k]) < w.tolerance[k]
            if votes > most:
                most, winner[0] = votes, m
        if most >= LANDSLIDE:
            break
    return most


cdef void hold_votes(void *poll, int start, int stop, int worker) noexcept nogil:
    cdef Voters voters
    cdef int n
    for n in range(start, stop):
        (<Poll>poll).gather((<Poll>poll).seeds[n], &voters)
        (<Poll>poll).votes[n] = elect(&voters, <Linear *>&(<Poll>poll).maps[n, 0])
