from ..paper.candidates cimport Candidates
from ..paper.matches cimport Matches
from .region_decision cimport Stage
from .regions cimport Regions
from .verification cimport Support

cdef int reject_regions(Regions *regions, const Candidates *candidates, Matches *matches, const Support *support,
                        Stage stage) except -1 nogil
