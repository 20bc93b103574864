from ..hardware.arena cimport Arena
from .candidates cimport Candidates
from .matches cimport Matches
from .regions cimport Regions
from .settings cimport Calibration
from .verification cimport Support

cdef int enforce_motions(const Candidates *candidates, Matches *matches, Regions *regions, Support *support,
                         const Calibration *calibration, bint may_add, bint wants_regions, Arena arena) except -1 nogil
