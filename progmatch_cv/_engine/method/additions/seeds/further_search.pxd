from ....hardware.arena cimport Arena
from ....hardware.team cimport Team
from ...paper.candidates cimport Candidates

cdef int search_further(const Candidates *candidates, const int *partner, Arena arena, Team team) except -1 nogil
