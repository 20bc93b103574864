from ...hardware.arena cimport Arena
from ..outcome cimport Outcome
from ..paper.candidates cimport Candidates

cdef int merge_both_ways(const Candidates *candidates, Outcome *forward, Outcome *backward, Arena arena) except -1 nogil
