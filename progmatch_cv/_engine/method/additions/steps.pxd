from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates
from ..settings cimport Options
from .outcome cimport Outcome

cdef int match_by_default(const Candidates *candidates, const Options *options, Outcome *outcome, Arena arena, Team team) except -1 nogil
cdef int match_along_lines(const Candidates *candidates, const Options *options, Outcome *outcome, Arena arena, Team team) except -1 nogil
