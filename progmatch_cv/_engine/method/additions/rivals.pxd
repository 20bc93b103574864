from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates

cdef int measure_rivals(Candidates *c, bint one_to_one, Arena arena) except -1 nogil
cdef int hold_against_all(Candidates *c, Arena arena, Team team) except -1 nogil


cdef inline float dissimilarity(const Candidates *c, int i, float distance) noexcept nogil:
    """1 for unrelated descriptors, 0 for those as close as the query's rival, and less for closer ones."""
    cdef float rival = min(c.rival_distance[i], c.tuning.farthest_rival * c.chance_distance)
    return (distance - rival) / (c.chance_distance - rival)
