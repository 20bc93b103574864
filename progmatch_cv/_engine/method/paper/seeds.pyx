"""Seed selection: the first round's nodes, their labels, and a local map for each label."""

from ...geometry.sorting cimport sort_by
from ..settings cimport NONE
from .candidates cimport candidate, candidate_distance, is_mutual, own_map
from .field cimport add_label
from .transfer cimport set_map


cdef int list_all(Batch *seeds, const Candidates *c, Arena arena) except -1 nogil:
    cdef int i
    seeds[0] = Batch(c.query.size, <int *>arena.take(c.query.size, sizeof(int)))
    for i in range(seeds.count):
        seeds.members[i] = i
    return 0


cdef inline float ratio(const Candidates *c, int i) noexcept nogil:
    """Lowe's, with the rival at another site than the nearest descriptor."""
    return candidate_distance(c, i, 0) / c.rival_distance[i] if c.rival_distance[i] > 0 else 1


cdef int list_distinctive(Batch *seeds, const Candidates *c, float max_ratio, Arena arena) except -1 nogil:
    """The keypoints that pass the ratio test, and the cross check if there are claims: the best of each site."""
    cdef int *best = <int *>arena.filled(c.query.size, sizeof(int), NONE)
    cdef int *passed = <int *>arena.take(c.query.size, sizeof(int))
    cdef int n, i, site, rival, num_passed = 0, count = 0
    for i in range(c.query.size):
        passed[num_passed] = i
        num_passed += (candidate(c, i, 0) != NONE) & (ratio(c, i) < max_ratio)
    for n in range(num_passed):
        i = passed[n]
        site = c.query.site[i]
        if not is_mutual(c, i, candidate(c, i, 0)):
            continue
        rival = best[site]
        if rival == NONE or ratio(c, i) < ratio(c, rival):
            best[site] = i
    for site in range(c.query.size):
        best[count] = best[site]
        count += best[site] != NONE
    seeds[0] = Batch(count, best)
    return 0


cdef int keep_closest(Batch *seeds, const Candidates *c, int most, Arena arena) except -1 nogil:
    """At most so many of the seeds, by descriptor distance."""
    if most == NONE or seeds.count <= most:
        return 0
    cdef float *distances = <float *>arena.take(c.query.size, sizeof(float))
    cdef int i
    for i in range(c.query.size):
        distances[i] = candidate_distance(c, i, 0)
    sort_by(distances, seeds.members, seeds.count, <int *>arena.take(seeds.count, sizeof(int)))
    seeds.count = most
    return 0


cdef void label_by_descriptor(Field *field, Batch seeds, float unmatched_cost) noexcept nogil:
    """The paper's labels: all candidates, at their descriptor distance, with the keypoints' own frames."""
    cdef const Candidates *c = field.candidates
    cdef int n, i, rank, j
    cdef float distance
    for n in range(seeds.count):
        for rank in range(field.graph.max_labels):
            i = seeds.members[n]
            j, distance = candidate(c, i, rank), candidate_distance(c, i, rank)
            if j != NONE:
                set_map(&add_label(field, i, j, distance, distance - unmatched_cost).link, own_map(c, i, j))
