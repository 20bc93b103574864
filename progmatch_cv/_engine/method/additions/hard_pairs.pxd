from ..outcome cimport Outcome
from ..paper.candidates cimport Candidates
from ..settings cimport Options

cdef bint is_hard(const Candidates *candidates, const Options *options, const Outcome *outcome) noexcept nogil
