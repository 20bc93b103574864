from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Matches
from ..settings cimport Options
from .regions cimport Regions

cdef int match_by_default(const Candidates *candidates, const Options *options, Matches *matches, Regions *regions,
                          Arena arena, Team team) except -1 nogil
