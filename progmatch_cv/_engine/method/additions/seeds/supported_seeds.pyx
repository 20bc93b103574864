"""The default preset's labels for seeds."""

from ...paper.candidates cimport Candidates, candidate, candidate_distance, own_map
from ...paper.field cimport add_label
from ...paper.transfer cimport set_map
from ...settings cimport NONE
from ..evidence cimport distinctness
from ..rivals cimport dissimilarity


cdef void label_for_support(Field *field, Batch seeds, const Linear *maps, const int *proved_partner) noexcept nogil:
    """Labels that cost more than staying unmatched, so that only agreeing neighbours can carry them. A proved match needs none.

    Each seed's local map is its entry of `maps`, or without those comes from the keypoints' own frames.
    """
    cdef const Candidates *c = field.candidates
    cdef int n, i, rank, j
    cdef float distance, cost
    for n in range(seeds.count):
        for rank in range(field.graph.max_labels):
            i = seeds.members[n]
            j, distance = candidate(c, i, rank), candidate_distance(c, i, rank)
            if j != NONE:
                cost = (c.tuning.seed_cost - c.tuning.seed_gain * max(<float>0, distinctness(c, i, j, distance))
                        + (dissimilarity(c, i, distance) - dissimilarity(c, i, candidate_distance(c, i, 0))))
                if j == proved_partner[i]:
                    cost = min(cost, -c.tuning.seed_gain)
                set_map(&add_label(field, i, j, distance, cost).link, maps[n] if maps else own_map(c, i, j))
