from libc.stdint cimport uint8_t

from ..geometry.neighbours cimport Subset
from ..hardware.arena cimport Arena
from .candidates cimport Candidates
from .matches cimport Batch, Matches
from .verification cimport Support

cdef struct Region:
    float sites, evidence
    float strength  # the part of its evidence that a match to another copy would not have earned
    float covered_in_query, covered_in_train  # sites among a stronger region's

cdef struct Regions:
    int *root  # for each query keypoint
    Region *region  # at each root
    Batch roots  # of the regions that have a match, as last weighed
    int *train_root
    uint8_t *is_taken
    Subset taken
    Region strongest  # when they were last weighed

cdef struct Standard:  # what a region must meet, unless a model explains it
    float evidence  # nats in all
    float echo  # strength a site if its structure repeats, as a share of the strongest region's
    float density  # strength a site, once a model contradicts it; before, 0
    float overlap  # the share of it that may lie among a stronger region's matches

cdef int start_regions(Regions *regions, const Candidates *candidates, Arena arena) except -1 nogil
cdef void join(Regions *regions, const Matches *matches, Batch matched, const Support *support, bint by_motion) noexcept nogil
cdef void join_by_transfer(Regions *regions, Matches *matches, int num_neighbours, float threshold) noexcept nogil
cdef void report_confidence(Regions *regions, const Candidates *candidates, Matches *matches) noexcept nogil
cdef int number_by_size(Regions *regions, const Matches *matches, Arena arena) except -1 nogil
cdef int cull(Regions *regions, const Candidates *candidates, Matches *matches, const Support *support,
              Standard standard) noexcept nogil
