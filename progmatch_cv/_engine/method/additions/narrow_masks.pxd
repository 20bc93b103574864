from ..paper.candidates cimport Candidates
from .outcome cimport Outcome

cdef bint only_mask_agrees(const Candidates *c, Outcome *outcome) noexcept nogil
