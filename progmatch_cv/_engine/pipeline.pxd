cimport cython

from .hardware.arena cimport Arena
from .hardware.team cimport Team
from .image cimport Image
from .search.index cimport Kernel

cdef struct Wanted:  # beside the pairs and their distances
    bint details
    int nearest  # rows for each query; it gets no more than it has candidates

@cython.final
cdef class Found:
    cdef Arena arena
    cdef int count
    cdef Py_ssize_t *query  # the matches in query order, by the rows that the images kept
    cdef Py_ssize_t *train
    cdef float *distance
    cdef tuple details  # the other columns of a MatchResult
    cdef int k
    cdef int *nearest  # k for each query
    cdef float *nearest_distance

cdef Found find_matches(Image query, Image train, mask, options, Kernel kernel, Team team, Wanted wanted, bint seeks_clones)
