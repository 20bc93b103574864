cimport cython
from libc.stdint cimport uint8_t

from .hardware.arena cimport Arena
from .hardware.team cimport Team
from .image cimport Image, Reference
from .method.additions.hard_pairs.both_ways cimport BackwardSearch
from .method.paper.candidates cimport Candidates, Codes
from .method.settings cimport Options
from .search.index cimport Kernel
from .search.rows cimport Rows

cdef struct Wanted:  # beside the pairs of one search and their distances
    bint hard_search  # the further searches, if the pair is hard
    bint details
    int nearest  # rows for each query; it gets no more than it has candidates

@cython.final
cdef class Found:
    cdef Arena arena
    cdef int count
    cdef Py_ssize_t *query  # the matches in query order, by the rows that the images kept
    cdef Py_ssize_t *train
    cdef float *distance
    cdef float score
    cdef bint is_refused  # The matches are those of a doubtful pair that was not borne out.
    cdef tuple details  # the other columns of a MatchResult
    cdef int k
    cdef int *nearest  # k for each query
    cdef float *nearest_distance

@cython.final
cdef class Backward:
    cdef BackwardSearch search
    cdef Image query, train
    cdef Kernel kernel
    cdef Arena arena
    cdef Team team
    cdef Reference reference
    cdef Rows train_codes

cdef Options read_options(options, bint reports_details, bint seeks_clones)
cdef Codes codes_of(Rows query_codes, Reference reference, const uint8_t *mask)
cdef Found find_matches(Image query, Image train, allowed, options, Kernel kernel, Team team, Wanted wanted, bint seeks_clones)
