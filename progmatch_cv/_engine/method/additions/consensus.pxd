from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Matches
from .local_ransac cimport Hypotheses

cdef int find_consensus(Hypotheses *found, const Candidates *candidates, const Matches *matches, Arena arena, Team team) except -1 nogil
