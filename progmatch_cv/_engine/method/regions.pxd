from libc.stdint cimport uint8_t

from ..geometry.neighbours cimport Subset
from ..hardware.arena cimport Arena
from .candidates cimport Candidates
from .matches cimport Matches
from .verification cimport Support

cdef struct Region:
    float sites, evidence, strength, covered_in_query, covered_in_train

cdef struct Regions:
    int *root  # for each query keypoint
    Region *region  # at each root
    int *train_root
    uint8_t *is_taken
    Subset taken
    Region strongest  # when they were last weighed
    float most_evidence

cdef struct Standard:  # what a region must meet, unless a model explains it
    float evidence
    float echo
    float density
    float overlap  # the share of it that may lie among a stronger region's matches

cdef int start_regions(Regions *regions, const Candidates *candidates, Arena arena) except -1 nogil
cdef void join(Regions *regions, const Matches *matches, const Support *support, bint by_motion) noexcept nogil
cdef void join_by_transfer(Regions *regions, Matches *matches, int num_neighbours, float threshold) noexcept nogil
cdef void weigh(Regions *regions, const Candidates *candidates, const Matches *matches) noexcept nogil
cdef void report_confidence(Regions *regions, const Candidates *candidates, Matches *matches) noexcept nogil
cdef int number_by_size(Regions *regions, const Matches *matches, Arena arena) except -1 nogil
cdef int cull(Regions *regions, const Candidates *candidates, Matches *matches, const Support *support,
              Standard standard) noexcept nogil
