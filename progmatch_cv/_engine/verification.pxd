cimport cython

from .local_fit cimport Offsets
from .matching cimport Matching

cdef enum:
    PEERS = 11  # for a fit, counting the match's own anchor; more reach across depth edges

@cython.final
cdef class Verifier:
    cdef Matching matching
    cdef int[:, ::1] peers  # the neighbours that agreed with a match's last fit, ended by NONE
    cdef int[::1] fitted_after  # how many fields had been solved by then
    cdef float[::1] misses  # of the fresh matches, squared
    cdef float map_error
    cdef void gather(self, int i, Offsets *offsets) noexcept nogil
    cdef float judge(self, int i) noexcept nogil
