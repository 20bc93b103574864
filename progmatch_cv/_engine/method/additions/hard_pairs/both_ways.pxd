from ....hardware.arena cimport Arena
from ...paper.candidates cimport Candidates
from ..outcome cimport Outcome

cdef int merge_both_ways(const Candidates *candidates, Outcome *forward, Outcome *backward, Arena arena) except -1 nogil
