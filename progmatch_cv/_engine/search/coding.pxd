cimport cython

from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .index cimport Kernel
from .kernels cimport pm_metric
from .rows cimport Rows

cdef enum:
    SIFT_COLUMNS = 128

@cython.final
cdef class Coding:
    cdef pm_metric metric
    cdef float unit, scale
    cdef bint take_root
    cdef float *centre
    cdef Arena arena
    cdef start(self, Rows train, const int *order, bint as_printed, Kernel kernel)
    cdef fit(self, Rows train, const int *rows, Kernel kernel)
    cdef Rows encode_in_order(self, Rows rows, const int *order, Kernel kernel, Team team)
    cpdef Rows encode(self, Rows rows, Kernel kernel, Team team)
