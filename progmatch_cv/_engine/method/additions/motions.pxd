from ...hardware.arena cimport Arena
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Matches
from ..settings cimport Calibration
from .regions cimport Regions
from .verification cimport Support

cdef int enforce_motions(const Candidates *candidates, Matches *matches, Regions *regions, Support *support,
                         const Calibration *calibration, bint may_add, bint wants_regions, Arena arena) except -1 nogil
