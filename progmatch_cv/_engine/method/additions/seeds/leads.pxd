from ....hardware.arena cimport Arena
from ....hardware.team cimport Team
from ...paper.candidates cimport Candidates

cdef int follow_leads(const Candidates *candidates, const int *partner, float largest_ratio, Arena arena, Team team) except -1 nogil
