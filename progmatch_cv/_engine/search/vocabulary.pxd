cimport cython

from .coding cimport Coding
from .index cimport Index, Kernel
from .rows cimport Rows

@cython.final
cdef class Vocabulary:
    cdef readonly int size, width
    cdef readonly bint is_binary
    cdef int norm, spacing
    cdef Kernel kernel
    cdef Coding coding
    cdef Index basis, words
    cdef Rows as_rows(self, codes)
