from libc.stdint cimport uint8_t

from ..geometry.neighbours cimport Subset
from ..hardware.arena cimport Arena
from .candidates cimport Candidates
from .matches cimport Matches
from .verification cimport Support

cdef struct Region:
    float sites, strength, covered_in_query, covered_in_train

cdef struct Regions:
    int *root  # for each query keypoint
    Region *region  # at each root
    int *train_root
    uint8_t *is_taken
    Subset taken
    float strongest  # the evidence of the best region at the last cull

cdef int start_regions(Regions *regions, const Candidates *candidates, Arena arena) except -1 nogil
cdef void join_by_transfer(Regions *regions, Matches *matches, int num_neighbours, float threshold) noexcept nogil
cdef int cull(Regions *regions, const Candidates *candidates, Matches *matches, const Support *support,
              float least_evidence, float max_overlap) noexcept nogil
