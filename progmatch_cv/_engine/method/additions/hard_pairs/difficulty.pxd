from ...paper.candidates cimport Candidates
from ...settings cimport Options
from ..outcome cimport Outcome

cdef bint may_be_hard(const Candidates *candidates, const Options *options) noexcept nogil
cdef bint is_doubtful(const Outcome *outcome, const Options *options) noexcept nogil
cdef bint is_hard(const Candidates *candidates, const Options *options, const Outcome *outcome) noexcept nogil
