from libc.stdint cimport uint8_t

from ...geometry.neighbours cimport Subset
from ...hardware.arena cimport Arena
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Batch, Matches
from .region_decision cimport Peers, Region, Verdict
from .verification cimport Support

cdef struct Regions:
    int *root  # for each query keypoint
    Region *region  # at each root
    Verdict *verdict  # at each root
    void *log  # a Python list that gets each verdict, or NULL
    float score  # of the pair, once the method has ended
    Batch roots  # of the regions that have a match, as last measured
    int *train_root
    uint8_t *is_taken
    Subset taken
    Region strongest  # when they were last measured

cdef int start_regions(Regions *regions, const Candidates *candidates, void *log, Arena arena) except -1 nogil
cdef void join(Regions *regions, const Matches *matches, Batch matched, const Support *support, bint by_motion) noexcept nogil
cdef void join_by_transfer(Regions *regions, Matches *matches, int num_neighbours, float threshold) noexcept nogil
cdef void report_confidence(Regions *regions, const Candidates *candidates, Matches *matches) noexcept nogil
cdef int number_by_size(Regions *regions, const Matches *matches, Arena arena) except -1 nogil
cdef void measure_regions(Regions *regions, const Candidates *candidates, const Matches *matches, Batch matched) noexcept nogil
cdef Peers measure_peers(const Regions *regions, const Candidates *candidates, const Matches *matches) noexcept nogil
cdef void measure_overlap(Regions *regions, const Candidates *candidates, const Matches *matches) noexcept nogil
