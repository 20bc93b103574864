from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates

cdef int allow_for_reach(Candidates *candidates, Arena arena, Team team) except -1 nogil
