# The inputs of the models. Each is defined here and nowhere else. A mean is over the region's sites.

cdef struct Measurements:  # of one region, and of its images
    float log_witnesses  # its sites, where those within a descriptor's reach of each other count as one
    float fewness  # the same short of 6 witnesses, as unrelated images do share a corner or two
    float largeness  # the same beyond 20 witnesses, as chance seldom grows so far
    float log_dependence  # its sites for each witness
    float log_evidence, log_exclusive, log_distinctness  # sums over its witnesses
    float proved_share  # of its exclusive evidence, the part that the floor proves
    float distance  # the mean between its descriptors, as a share of that between unrelated ones
    float distance_over_rival  # the same, as a share of the usual query's distance to its rival
    float unlikeness  # that share times `log_witnesses`: many matches that are no nearer than their rivals prove little
    float uniqueness  # the mean share of a match's evidence that is exclusive
    float turn_fit, zoom_fit  # how well its keypoints' angles and sizes follow its local maps, from -0.5 to 0.5
    float agreement, inliers  # the mean share and the mean number of a match's neighbours that predict it
    float log_zoom, slant  # of its local maps
    float shrinking  # the zoom, if it is below 1. Chance often shrinks spread keypoints onto one crowded patch.
    float map_spread  # how much its local maps differ
    float train_density  # of the train keypoints around it, which says how often chance finds one
    float matched_share  # of the query keypoints around it, those that are its inliers
    float seed_share  # of its sites, those that were seeds
    float log_length, width_in_train  # in inlier thresholds. Chance often creeps along a line.
    float crowding  # its matches beyond the number of descriptors' patches that fit into it. Those see the same pixels.
    float train_site_share  # its train sites, for each query site
    float log_query_count, log_train_count  # of the keypoints that were searched
    float log_allowed_share  # of the train keypoints, those that a mask or an epipolar band allows
    float rival_distance  # of the usual query, as a share of the distance between unrelated descriptors
    float is_binary, is_grid
    float is_along_lines  # Its candidates were sought near epipolar lines.
    float is_seeded  # It has not grown yet.

cpdef enum:
    SUREST = 12  # Log odds beyond this say no more about the regions around.

cdef struct Odds:  # the log odds of a region by itself
    float real  # against its being chance between unrelated images, less the threshold on a pair
    float right  # against its being chance or on the wrong copy of a structure

cdef struct Standing:  # Of one region among the pair's others. The best is the one with the highest score.
    float real, right  # its own odds
    float best_real, best_right  # the pair's highest odds `real`, and the best region's odds `right`
    float relative_density, relative_exclusive, relative_distance  # its own measurement less the best region's
    float best_uniqueness  # the best region's
    float covered_in_query, covered_in_train  # of its sites, those that lie among a region with better odds
    float is_growing, is_modelled  # the stage of the verdict
    float plane_share, epipolar_share  # of the pair's evidence, the part that the first rigid model explains, under its kind
    float departure  # from that model: a mean from 0 on it to 1 far from it

cdef struct Corroboration:  # of a doubtful pair, after its further search
    float better_way, worse_way  # the best region's odds `real`, in the runs from either image
    float together  # the same in what those runs make together, with the search along epipolar lines
    float is_binary, has_reach  # Each kind of descriptor has its own threshold.

cdef float odds_of_pair(const Corroboration *corroboration) noexcept nogil
cdef Odds odds_alone(const Measurements *measurements) noexcept nogil
cdef float odds_among_others(const Measurements *measurements, const Standing *standing) noexcept nogil
