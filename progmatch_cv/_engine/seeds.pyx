"""Seed selection: the first round's nodes, their labels, and a local map for each label."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from .field cimport Field, Label
from .matching cimport NONE, Matching
from .neighbours cimport MAX_NEIGHBOURS, Nearest, Subset
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport Linear, Link, one_way, set_map, squared

import numpy as np


def distinctive(Matching matching, float max_ratio, bint mutual):
    """The keypoints that pass the ratio test: the best of each site, in tree order."""
    best_at = np.full(matching.query.size, NONE, np.intc)
    cdef int[::1] best = best_at
    cdef int i, site
    for i in range(matching.query.size):
        if not matching.ratio[i] < max_ratio or matching.candidates[i, 0] == NONE:
            continue
        if mutual and matching.candidate_distance[i, 0] > matching.t.seed_mutual * matching.least_distance_to[matching.candidates[i, 0]]:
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


def label_by_ratio(Field field, const int[::1] seeds):
    """Labels that cost more than staying unmatched, so that only agreeing neighbours can carry them."""
    cdef Matching matching = field.matching
    cdef int n, i, rank, j
    cdef float distance, cost
    with nogil:
        for n in range(seeds.shape[0]):
            i = seeds[n]
            for rank in range(field.max_labels):
                j, distance = matching.candidates[i, rank], matching.candidate_distance[i, rank]
                if j == NONE:
                    break
                cost = matching.t.seed_cost + matching.t.seed_ratio_w * (distance / matching.rival_distance[i] - <float>0.8 if distance > 0 else 0)
                set_map(&field.add_label(i, j, distance, cost).link, matching.own_map(i, j))


@cython.final
cdef class Vote:
    """Finds each seed's rotation and zoom from positions: each neighbour proposes one, and the rest vote."""

    cdef Field field
    cdef Matching matching
    cdef Subset seeds
    cdef const int[::1] voters
    cdef float[:, ::1] maps
    cdef int[:, ::1] votes

    def __init__(self, Field field):
        self.field, self.matching = field, field.matching
        self.seeds = Subset(self.matching.query.tree)
        cdef uint8_t[::1] is_seed = (np.asarray(field.num_labels) > 0).view(np.uint8)
        self.seeds.select(&is_seed[0])

    def count(self, const int[::1] seeds, Team team):
        """For each seed, the votes for its keypoints' own frames and for the best proposal."""
        votes = np.zeros((seeds.shape[0], 2), np.intc)
        self.voters, self.votes = seeds, votes
        self.maps = np.empty((seeds.shape[0], 4), np.float32)
        team.run(hold_votes, self, seeds.shape[0], KEYPOINTS_PER_CHUNK // 4)
        return votes

    def adopt(self):
        """Gives the labels of the seeds last counted their winning maps."""
        cdef int n, slot
        for n in range(self.voters.shape[0]):
            for slot in range(self.field.num_labels[self.voters[n]]):
                set_map(&self.field.label(self.voters[n], slot).link, (<Linear *>&self.maps[n, 0])[0])

    cdef void hold(self, int n) noexcept nogil:
        cdef const Link *seed = &self.field.label(self.voters[n], 0).link
        cdef const Link *other
        cdef Nearest near
        cdef float real[MAX_NEIGHBOURS]
        cdef float imaginary[MAX_NEIGHBOURS]
        cdef float dx, dy, du, dv, length, moved, limit, tolerance = self.matching.t.vote_tol ** 2
        cdef int k, j, count = 0, votes, own_votes = 0, most = 0
        self.seeds.find_nearest(seed.x, seed.y, self.field.num_neighbours + 1, INFINITY, &near)
        for k in range(near.count):
            other = &self.field.label(near.index[k], 0).link
            dx, dy, du, dv = other.x - seed.x, other.y - seed.y, other.u - seed.u, other.v - seed.v
            length, moved = squared(dx, dy), squared(du, dv)
            if not (moved < 36 * length and length < 36 * moved):
                continue
            real[count], imaginary[count] = (du * dx + dv * dy) / length, (dv * dx - du * dy) / length
            own_votes += one_way(&seed.forward, dx, dy, du, dv) < tolerance * moved
            count += 1
        cdef Linear *winner = <Linear *>&self.maps[n, 0]
        winner[0] = Linear(1, 0, 0, 1)
        for k in range(count):
            votes, limit = 0, tolerance * squared(real[k], imaginary[k])
            for j in range(count):
                votes += squared(real[j] - real[k], imaginary[j] - imaginary[k]) < limit
            if votes > most:
                most, winner[0] = votes, Linear(real[k], -imaginary[k], imaginary[k], real[k])
        self.votes[n, 0], self.votes[n, 1] = own_votes, most


cdef void hold_votes(void *vote, int start, int stop, int worker) noexcept nogil:
    cdef int n
    for n in range(start, stop):
        (<Vote>vote).hold(n)
