from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..settings cimport Options
from .candidates cimport Candidates
from .matches cimport Matches

cdef int match_as_printed(const Candidates *candidates, const Options *options, Matches *matches, Arena arena, Team team) except -1 nogil
