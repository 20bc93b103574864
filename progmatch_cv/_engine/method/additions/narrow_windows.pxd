from ..paper.candidates cimport Candidates
from .outcome cimport Outcome


cdef void withdraw_if_only_windows_agree(const Candidates *c, Outcome *outcome) noexcept nogil
