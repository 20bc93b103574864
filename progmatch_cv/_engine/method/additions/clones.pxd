from ...hardware.arena cimport Arena
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Matches

cdef int keep_clones(const Candidates *candidates, const int *region_of, Matches *matches, Arena arena) except -1 nogil
