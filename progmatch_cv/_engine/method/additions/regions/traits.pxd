from ...paper.candidates cimport Candidates
from ...paper.matches cimport Match

cdef struct Traits:  # What is measured of one match. A region adds them up over its sites.
    float proof  # its distinctness, if that is positive
    float witnessed_proof
    float lag  # minus its distinctness, if that is negative
    float is_nearest
    float distance  # between its descriptors, as a share of that between unrelated ones
    float uniqueness
    float turn_fit, zoom_fit, position_fit  # from 0 to 1: how well its angle, size and place follow its local map
    float agreement, inliers
    float log_zoom, slant
    float occupancy  # the log density of the train keypoints around it
    float fill  # the log of the share of the keypoints around it that are its inliers
    float is_seed
    float independence  # the share of a witness that it is, beside the inliers within its descriptor's reach
    float a, b, c, d  # its local map, scaled to length 1

cdef void measure_traits(Traits *traits, const Candidates *candidates, const Match *match, int i, int j, int inliers,
                         float squared_reach, float threshold) noexcept nogil
