from ....hardware.arena cimport Arena
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Batch

cdef int choose_frames(Candidates *chosen, const Candidates *candidates, Batch seeds, Arena arena) except -1 nogil
