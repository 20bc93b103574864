cdef struct Measurements:  # Of one region, and of its images. traits.pxd explains those that are means over its sites.
    float log_sites, log_evidence, log_exclusive, log_proof, best_proof
    float proof, lag, nearest_share, distance, uniqueness
    float turn_fit, zoom_fit, position_fit, agreement, inliers
    float log_zoom, shrinking, slant  # Chance often shrinks spread keypoints onto one crowded patch.
    float coherence  # how much its local maps differ
    float occupancy, fill, seed_share
    float log_length, width_in_query, width_in_train  # Chance often creeps along a line.
    float stacking, train_site_share  # its matches and its train sites, for each query site
    float log_query_count, log_train_count, log_allowed_share
    float rival_distance  # of the usual query, as a share of the distance between unrelated descriptors
    float log_overlap, proved_share, log_reach, pixel_zoom, closeness, learned_distance, learned_closeness
    float has_angles, has_sizes, is_binary, is_grid, is_along_lines, is_seeded

cpdef enum:
    SUREST = 12  # Log odds beyond this say no more about the regions around.

cdef struct Odds:  # the log odds of a region by itself
    float real  # against its being chance between unrelated images
    float right  # against its being chance or on the wrong copy of a structure

cdef struct Standing:  # Of one region among the pair's others. The best is the one with the highest score.
    float real, right, best_real, best_right
    float density, relative_density, relative_exclusive, relative_distance, best_uniqueness
    float covered_in_query, covered_in_train
    float is_growing, is_modelled, plane_share, epipolar_share, departure

cdef Odds odds_alone(const Measurements *measurements) noexcept nogil
cdef float odds_among_others(const Measurements *measurements, const Standing *standing) noexcept nogil
