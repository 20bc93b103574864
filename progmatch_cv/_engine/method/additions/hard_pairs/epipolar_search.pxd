from ....geometry.two_view cimport Model
from ....hardware.arena cimport Arena
from ....hardware.team cimport Team
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Matches
from ...settings cimport Calibration

cdef int search_near_lines(Candidates *found, const Candidates *candidates, Matches *matches, const Calibration *calibration,
                           const Model *lines, Arena arena, Team team) except -1 nogil
cdef void hold_against_first(Candidates *found, const Candidates *first) noexcept nogil
