cimport cython
from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport uint8_t

from ..hardware.arena cimport Arena
from .linear cimport Linear
from .neighbours cimport Subset, Tree

cdef struct Keypoints:  # one image's, in tree order
    int size
    Tree tree
    Subset everything
    int *site  # the first keypoint of the same corner
    Linear *patch
    float *log_size
    bint has_angles, has_sizes

@cython.final
cdef class Layout:
    cdef Keypoints keypoints
    cdef readonly Arena arena
    cdef readonly int size
    cdef readonly double scale
    cdef const double[:, ::1] frames
    cdef float *x
    cdef float *y
    cdef int *rows
    cdef float site_radius
    cdef PyThread_type_lock lock
    cdef bint is_built
    cdef void build(self) noexcept nogil
    cdef void fill(self) noexcept nogil
