cimport cython

from .geometry.keypoints cimport Layout
from .hardware.team cimport Team
from .search.coding cimport Coding
from .search.index cimport Index, Kernel
from .search.rows cimport Rows

@cython.final
cdef class Reference:
    cdef Kernel kernel
    cdef Layout layout  # The index borrows its order.
    cdef Coding coding
    cdef Index index

@cython.final
cdef class Image:
    cdef readonly int size, num_rows
    cdef readonly double longest_squared
    cdef readonly object rows
    cdef bint as_printed
    cdef Layout layout
    cdef Rows descriptors
    cdef Reference reference
    cdef Reference as_reference(self, Kernel kernel, Team team)
