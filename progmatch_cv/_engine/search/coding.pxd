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
    cdef fit(self, Rows train, Kernel kernel)
    cpdef Rows encode(self, Rows rows, Kernel kernel, Team team)
