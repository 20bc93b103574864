"""Seeds among all the candidates, for pairs on which the right descriptor is seldom the nearest.

A candidate is a seed if, at several nearby sites, some candidate turns, zooms and lands as its own frames predict.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from ...geometry.linear cimport Linear, squared
from ...geometry.neighbours cimport Subset, search_packet, select_members, start_subset
from ...geometry.packets cimport ABSENT, PACKET, Packet, aim
from ...hardware.team cimport KEYPOINTS_PER_CHUNK
from ..paper.candidates cimport candidate, own_map
from ..paper.matches cimport Batch
from ..settings cimport NONE

cdef enum:
    RANKS = 4  # So many of each keypoint's candidates take part.
    NEIGHBOURS = 24  # A candidate is held against those of so many keypoints.

cdef struct Placings:  # where each candidate of a keypoint lies, and its own map
    float u[RANKS]
    float v[RANKS]
    float a[RANKS]
    float b[RANKS]
    float c[RANKS]
    float d[RANKS]

cdef struct Job:
    const Candidates *candidates
    Subset open  # the keypoints of unmatched sites
    Placings *placings
    float *support
    int *rank


cdef int find_consensus(Hypotheses *found, const Candidates *c, const Matches *matches, Arena arena, Team team) except -1 nogil:
    """Each unmatched site gives at most one seed."""
    cdef int size = c.query.size, n, i, site, count = 0
    cdef uint8_t *is_open = <uint8_t *>arena.take(size, 1)
    cdef int *best = <int *>arena.filled(size, sizeof(int), NONE)
    cdef Job job
    job.candidates, job.placings = c, <Placings *>arena.take(size, sizeof(Placings))
    job.support, job.rank = <float *>arena.take(size, sizeof(float)), <int *>arena.take(size, sizeof(int))
    for i in range(size):
        is_open[i] = (matches.site_anchor[c.query.site[i]] == NONE) & (matches.partner[i] == NONE) & (candidate(c, i, 0) != NONE)
    start_subset(&job.open, &c.query.tree, arena)
    select_members(&job.open, is_open)
    team.run(list_placings, &job, job.open.size, 4 * KEYPOINTS_PER_CHUNK)
    team.run(count_support, &job, job.open.size, KEYPOINTS_PER_CHUNK)
    for n in range(job.open.size):
        i = job.open.members[n]
        site = c.query.site[i]
        if job.support[i] > (c.tuning.least_consensus if best[site] == NONE else job.support[best[site]]):
            best[site] = i
    for site in range(size):
        best[count] = best[site]
        count += best[site] != NONE
    found[0] = Hypotheses(Batch(count, best), NULL, NULL, job.rank)
    return 0


cdef void list_placings(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef const Candidates *c = job.candidates
    cdef Placings *placings
    cdef Linear m
    cdef int n, i, j, rank
    for n in range(start, stop):
        i = job.open.members[n]
        placings = &job.placings[i]
        for rank in range(RANKS):
            j = candidate(c, i, rank) if rank < c.k else NONE
            m = own_map(c, i, max(j, 0))
            placings.u[rank], placings.v[rank] = c.train.tree.x[j] if j != NONE else ABSENT, c.train.tree.y[max(j, 0)]
            placings.a[rank], placings.b[rank], placings.c[rank], placings.d[rank] = m.a, m.b, m.c, m.d


cdef void count_support(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef Packet near
    cdef int first = start, lane, lanes
    while first < stop:
        lanes = min(PACKET, stop - first)
        for lane in range(lanes):
            aim(&near, lane, job.open.x[first + lane], job.open.y[first + lane], INFINITY)
        search_packet(job.candidates.loops, &job.open, NEIGHBOURS, lanes, &near)
        for lane in range(lanes):
            choose_rank(job, job.open.members[first + lane], &near, lane)
        first += PACKET


cdef inline void choose_rank(Job *job, int i, const Packet *near, int lane) noexcept nogil:
    """Each nearby site supports a candidate by its best fit, from 0 to 1. Notes the candidate with most support."""
    cdef const Candidates *c = job.candidates
    cdef const Placings *other
    cdef Placings own = job.placings[i]
    cdef float[RANKS] total, x, y, reach, spread
    cdef float[NEIGHBOURS][RANKS] fits
    cdef int[NEIGHBOURS] sites
    cdef int k, j, rank, theirs, slot, count = 0
    cdef float dx, dy, du, dv, fit, slack = c.tuning.consensus_slack * c.tuning.consensus_slack, turn = c.tuning.consensus_turn * c.tuning.consensus_turn
    for rank in range(RANKS):
        total[rank], spread[rank] = 0, <float>1 / (turn * (squared(own.a[rank], own.b[rank]) + squared(own.c[rank], own.d[rank])))
    for k in range(near.count[lane]):
        j = near.index[k][lane]
        if c.query.site[j] == c.query.site[i] or near.squared_distance[k][lane] < c.query.same_place:
            continue
        slot, sites[count] = 0, c.query.site[j]
        while sites[slot] != c.query.site[j]:
            slot += 1
        if slot == count:
            fits[slot][0] = fits[slot][1] = fits[slot][2] = fits[slot][3] = 0
            count += 1
        other, dx, dy = &job.placings[j], c.query.tree.x[j] - c.query.tree.x[i], c.query.tree.y[j] - c.query.tree.y[i]
        for rank in range(RANKS):
            du, dv = own.a[rank] * dx + own.b[rank] * dy, own.c[rank] * dx + own.d[rank] * dy
            x[rank], y[rank], reach[rank] = own.u[rank] + du, own.v[rank] + dv, <float>1 / (slack * squared(du, dv))
        for theirs in range(RANKS):
            for rank in range(RANKS):
                fit = (<float>1 - reach[rank] * squared(other.u[theirs] - x[rank], other.v[theirs] - y[rank])
                       - spread[rank] * (squared(other.a[theirs] - own.a[rank], other.b[theirs] - own.b[rank])
                                         + squared(other.c[theirs] - own.c[rank], other.d[theirs] - own.d[rank])))
                fits[slot][rank] = max(fits[slot][rank], fit)
    for slot in range(count):
        for rank in range(RANKS):
            total[rank] += fits[slot][rank]
    job.support[i], job.rank[i] = 0, 0
    for rank in range(min(<int>RANKS, c.k)):
        if total[rank] > job.support[i] and candidate(c, i, rank) != NONE:
            job.support[i], job.rank[i] = total[rank], rank
