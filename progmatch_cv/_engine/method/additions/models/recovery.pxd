from ....geometry.two_view cimport Model, Pairs
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Matches
from ...settings cimport Calibration
from ..growth.verification cimport Support

cdef int recover(const Candidates *candidates, Matches *matches, Support *support, const Calibration *calibration,
                  const Model *model, int motion, Pairs *scratch, int *members) noexcept nogil
