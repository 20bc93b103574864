from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .additions.regions cimport Regions
from .paper.candidates cimport Candidates
from .paper.matches cimport Matches
from .settings cimport Options

cdef int run_method(const Candidates *candidates, const Options *options, Matches *matches, Regions *regions,
                    Arena arena, Team team) except -1 nogil
