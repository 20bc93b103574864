from ..paper.candidates cimport Candidates

cdef float distinctness(const Candidates *candidates, int i, int j, float distance) noexcept nogil
cdef float widest_ratio(const Candidates *c, float distinctness) noexcept nogil
cdef float match_evidence(const Candidates *c, float distinctness, float agreement) noexcept nogil


cdef inline bint are_on_grids(const Candidates *c) noexcept nogil:
    """Then any shift by whole cells fits its neighbours exactly, so their agreement is no evidence."""
    return c.query.grid_step > 0 and c.train.grid_step > 0


cdef inline bint seeks_models(const Candidates *c) noexcept nogil:
    """Clones follow no rigid motion, and a grid is too coarse for one."""
    return c.tuning.fits_motions and not c.seeks_clones and not are_on_grids(c)
