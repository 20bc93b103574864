from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .additions.hard_pairs.both_ways cimport BackwardSearch
from .additions.outcome cimport Outcome
from .paper.candidates cimport Candidates
from .settings cimport Options

cdef int run_method(const Candidates *candidates, const Options *options, const BackwardSearch *backward, Outcome *outcome,
                    Arena arena, Team team) except -1 nogil
