from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .candidates cimport Candidates
from .matches cimport Matches
from .regions cimport Regions
from .settings cimport Options

cdef int run_method(const Candidates *candidates, const Options *options, Matches *matches, Regions *regions,
                    Arena arena, Team team) except -1 nogil
