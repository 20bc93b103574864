cimport cython

from .kernels cimport pm_windows


@cython.final
cdef class Windows:
    cdef pm_windows native
    cdef readonly object discs, points, mask
    cdef tuple strips
