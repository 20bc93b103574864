from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates
from ..settings cimport Options
from .hard_pairs.both_ways cimport BackwardSearch
from .outcome cimport Outcome

cdef int match_by_default(const Candidates *candidates, const Options *options, const BackwardSearch *backward, Outcome *outcome,
                          Arena arena, Team team) except -1 nogil
