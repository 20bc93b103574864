from .tuning cimport Tuning

cdef enum:
    NONE = -1  # no keypoint, and no limit

cdef struct Options:  # MatchOptions, without the GIL
    bint as_printed, one_to_one, progressive
    bint seeks_clones  # the two images are one, and a keypoint may not match its own place
    bint reports_details  # confidence and regions are wanted
    bint keeps_doubtful  # A doubtful pair that is not borne out keeps its matches, with a score of 0.
    bint wants_ties_by_row  # the binary candidates also serve as the rows of knnMatch
    int num_candidates, num_neighbours, max_seeds, max_iterations, max_rounds
    double pairwise_weight
    float unmatched_cost, seed_ratio, admission_threshold
    Tuning tuning
    void *region_log  # a Python list that gets each verdict on a region, or NULL

cdef struct Calibration:  # what the seeds teach about a pair of images
    float threshold  # The inlier threshold: how far a match may lie from where its neighbours put it.
    bint trusts_angles, trusts_sizes
