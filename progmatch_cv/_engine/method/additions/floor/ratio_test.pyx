"""Lowe's ratio test, from both images. Places are told apart in pixels, so an image's extent plays no part."""

from libc.math cimport INFINITY, logf, sqrtf

from ....geometry.keypoints cimport Keypoints
from ....geometry.linear cimport squared
from ....search.kernels cimport PM_BITS
from ...paper.candidates cimport candidate, candidate_distance, is_masked, own_map, place
from ...paper.transfer cimport set_map
from ...settings cimport NONE

cdef float[2] BAR = [0, INFINITY]  # This rules a rival out with no branch, which would be mispredicted.


cdef int pass_ratio_test(Distinctive **found, const Candidates *c, float largest_ratio, bint both_ways, Arena arena) except -1 nogil:
    """Lists the matches that pass, by their query keypoints, and returns their number."""
    cdef bint is_binary = c.codes.index.metric == PM_BITS  # Our distances are the roots of Hamming's.
    cdef float ratio = sqrtf(largest_ratio) if is_binary else largest_ratio
    cdef float power = c.tuning.dimension * (<float>1 if is_binary else <float>0.5), noise = c.tuning.descriptor_noise * c.chance_distance
    cdef float *rivals = <float *>arena.take(c.query.size, sizeof(float))
    cdef int *passed = <int *>arena.take(c.query.size, sizeof(int))
    cdef int n, i, hopeful = 0, count = 0, kept = 0
    cdef Distinctive *match
    for i in range(c.query.size):  # No rival is farther than the last candidate, which rules out most at a glance.
        passed[hopeful] = i
        hopeful += candidate_distance(c, i, 0) < ratio * candidate_distance(c, i, c.k - 1)
    for n in range(hopeful):
        i = passed[count] = passed[n]
        rivals[i] = rival_in_train(c, i)
        count += candidate_distance(c, i, 0) < ratio * rivals[i]
    if both_ways:
        add_rivals_in_query(c, passed, count, rivals, arena)
    found[0] = <Distinctive *>arena.take(count, sizeof(Distinctive))
    for n in range(count):
        i, match = passed[n], &found[0][kept]
        match.query, match.train, match.distance = i, candidate(c, i, 0), candidate_distance(c, i, 0)
        match.distinctness = min(c.tuning.most_distinct, power * logf(squared(rivals[i], noise) / squared(match.distance, noise)))
        place(c, &match.link, i, match.train)
        set_map(&match.link, own_map(c, i, match.train))
        kept += match.distance < ratio * rivals[i]
    return kept


cdef inline bint is_one_place(const Keypoints *k, float pixels, int i, int j) noexcept nogil:
    return squared(k.tree.x[i] - k.tree.x[j], k.tree.y[i] - k.tree.y[j]) < squared(pixels * k.pixel, 0)


cdef inline float rival_in_train(const Candidates *c, int i) noexcept nogil:
    """The distance to the nearest descriptor at another place.

    If no candidate lies at one, the last is a lower bound. Under a mask, rivals.pyx has found one that allows for the mask.
    """
    cdef int best = candidate(c, i, 0), rank, j
    cdef float rival = INFINITY, last = 0
    for rank in range(1, c.k):
        j = candidate(c, i, rank)
        if j == NONE:
            break
        last = candidate_distance(c, i, rank)
        rival = min(rival, max(last, BAR[is_one_place(c.train, c.tuning.floor_site, best, j)]))
    return min(rival, c.rival_distance[i] if is_masked(c) else last)


cdef int add_rivals_in_query(const Candidates *c, const int *passed, int count, float *rivals, Arena arena) except -1 nogil:
    """A query keypoint at another place that lists the same train keypoint is a rival too."""
    cdef int *holder = <int *>arena.filled(c.train.size + 1, sizeof(int), NONE) + 1  # NONE is an index too
    cdef int n, i, j, rank, held
    for n in range(count):
        i = passed[n]
        j = candidate(c, i, 0)
        if holder[j] == NONE or candidate_distance(c, i, 0) < candidate_distance(c, holder[j], 0):
            holder[j] = i
    for n in range(count):
        rivals[passed[n]] *= holder[candidate(c, passed[n], 0)] == passed[n]
    cdef int *claims = <int *>arena.take(c.query.size + 1, sizeof(int))
    for rank in range(c.k):
        count = 0
        for i in range(c.query.size):
            claims[count], held = i, holder[candidate(c, i, rank)]
            count += (held != NONE) & (held != i)
        for n in range(count):
            i = claims[n]
            held = holder[candidate(c, i, rank)]
            rivals[held] = min(rivals[held], max(candidate_distance(c, i, rank), BAR[is_one_place(c.query, c.tuning.floor_site, held, i)]))
    return 0
