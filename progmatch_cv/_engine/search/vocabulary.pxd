cimport cython

from ..hardware.team cimport Team
from .coding cimport Coding
from .index cimport Index, Kernel
from .rows cimport Rows

@cython.final
cdef class Vocabulary:
    cdef readonly int size, width
    cdef readonly bint is_binary, is_restored
    cdef readonly tuple saved
    cdef int norm
    cdef int spacing  # the usual distance from a word to the next
    cdef int duplicate  # Two codes within this distance are near duplicates.
    cdef Kernel kernel
    cdef Coding coding
    cdef Index basis, words, district_centres
    cdef list districts  # the numbers of each one's words, and their Index. None in a small vocabulary
    cdef improved(self, means, codes, Team team)
    cdef divide(self, words, Team team)
    cdef gaps_to_next(self, words, Team team)
    cdef distinct(self, words, Team team)
    cdef Rows as_rows(self, codes)
