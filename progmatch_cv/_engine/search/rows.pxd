cimport cython
from libc.float cimport FLT_MAX
from libc.math cimport sqrt
from libc.stdint cimport uint8_t

from .kernels cimport pm_metric

cdef enum:  # the norms, numbered as in cv2
    L1 = 2, L2 = 4, L2SQR = 5, HAMMING = 6, HAMMING2 = 7

@cython.final
cdef class Rows:
    cdef uint8_t *data
    cdef readonly int count, width  # in bytes
    cdef int norm, given_width
    cdef pm_metric metric
    cdef readonly size_t nbytes  # beyond the array that it was given
    cdef object memory
    cdef Py_buffer view
    cdef look_at(self, array)
    cdef bint is_zero(self, size_t row) noexcept nogil

cdef Rows new_rows(int count, int width, pm_metric metric)


cdef inline float in_norm(int norm, double distance) noexcept nogil:
    """From the metric's distance to the one that BFMatcher reports."""
    return min(sqrt(distance) if norm == L2 else distance / 2 if norm == HAMMING2 else distance, FLT_MAX)
