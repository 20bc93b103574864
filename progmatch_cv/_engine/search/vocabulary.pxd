cimport cython

from ..hardware.team cimport Team
from .coding cimport Coding
from .index cimport Index, Kernel
from .rows cimport Rows

@cython.final
cdef class Vocabulary:
    cdef readonly int size, width
    cdef readonly bint is_binary
    cdef int norm
    cdef int spacing  # the usual distance from a word to the next
    cdef int duplicate  # Two codes within this distance are near duplicates.
    cdef Kernel kernel
    cdef Coding coding
    cdef Index basis, words
    cdef gaps_to_next(self, words, Team team)
    cdef distinct(self, words, Team team)
    cdef Rows as_rows(self, codes)
