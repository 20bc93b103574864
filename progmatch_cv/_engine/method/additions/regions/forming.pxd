from ....hardware.arena cimport Arena
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Batch, Matches
from ..growth.verification cimport Support

cdef struct Regions:
    int *root  # For each matched query keypoint, the one that stands for its region.
    float best_real  # the highest odds `real` among the regions that were last kept
    float score  # of those regions, and in the end of the pair

cdef int start_regions(Regions *regions, const Candidates *candidates, Arena arena) except -1 nogil
cdef void join(Regions *regions, const Matches *matches, Batch matched, const Support *support, bint by_motion) noexcept nogil
cdef int merge_planes(Regions *regions, const Matches *matches, int planes, Arena arena) except -1 nogil
cdef void join_by_transfer(Regions *regions, Matches *matches, int num_neighbours, float threshold) noexcept nogil
cdef int number_by_size(Regions *regions, const Matches *matches, Arena arena) except -1 nogil


cdef inline int find_root(int *roots, int i) noexcept nogil:
    while roots[i] != i:
        roots[i] = roots[roots[i]]
        i = roots[i]
    return i
