from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates


cdef float *measure_among_all(const Candidates *c, const int *chosen, int count, Arena arena, Team team) except NULL nogil
cdef int *count_allowed(const Candidates *c, const int *chosen, int count, Arena arena, Team team) except NULL nogil
