from ...hardware.arena cimport Arena
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Matches
from ..settings cimport Options
from .regions cimport Regions

cdef struct Outcome:  # of one run of the method
    Matches *matches
    Regions *regions

cdef bint wants_other_way(const Candidates *candidates, const Options *options, const Regions *regions) noexcept nogil
cdef int merge_both_ways(const Candidates *candidates, Outcome forward, Outcome backward, Arena arena) except -1 nogil
