from ....hardware.arena cimport Arena
from ...paper.candidates cimport Candidates
from ...paper.transfer cimport Link

cdef enum:
    NEIGHBOURS = 11  # A match is compared with so many, itself among them. ORB stacks several on each corner.

cdef struct Distinctive:  # a match that passes the ratio test
    Link link
    int query, train
    float distance
    float distinctness  # by the ratio in the caller's own norm
    # proof.pyx fills in the rest.
    int num_agreeing, num_neighbours
    int agreeing[NEIGHBOURS]  # the nearby distinctive matches that predict it, and that it predicts
    bint is_witness  # No better match saw the same pixels.
    int group

cdef int pass_ratio_test(Distinctive **found, const Candidates *candidates, float largest_ratio, bint both_ways, Arena arena) except -1 nogil
