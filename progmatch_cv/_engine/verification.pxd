cimport cython

from .matching cimport Matching

cdef enum:
    PEERS = 16  # room for the neighbours of a fit; a multiple of the vector width

@cython.final
cdef class Verifier:
    cdef Matching matching
    cdef int[:, ::1] peers  # the neighbours that agreed with a match's last fit, ended by NONE
    cdef int[::1] fitted_after  # how many fields had been solved by then
    cdef float[::1] misses  # of the fresh matches, squared; negative for one that fails
    cdef float first_slack
    cdef float judge(self, int i) noexcept nogil
