from ...paper.candidates cimport Candidates
from ...settings cimport Options
from ..outcome cimport Outcome

cdef bint is_hard(const Candidates *candidates, const Options *options, const Outcome *outcome) noexcept nogil
