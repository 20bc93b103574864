from ..paper.candidates cimport Candidates

cdef float distinctness(const Candidates *candidates, int i, int j, float distance) noexcept nogil
cdef float widest_ratio(const Candidates *c, float distinctness) noexcept nogil
cdef float match_evidence(const Candidates *c, float distinctness, float agreement) noexcept nogil
