cdef struct Measurements:  # of one region, and of the images that it lies in
    float log_sites, log_evidence, log_exclusive, log_proof, best_proof
    float proof, lag, nearest_share, distance, uniqueness
    float turn_fit, zoom_fit, position_fit, agreement, inliers
    float log_zoom, shrinking, slant, coherence, occupancy, fill, seed_share
    float log_length, width_in_query, width_in_train, stacking, train_site_share
    float log_query_count, log_train_count, log_allowed_share, rival_distance
    float has_angles, has_sizes, is_binary, is_grid, is_seeded

cdef struct Odds:  # log odds of a region by itself
    float real  # against its being chance
    float right  # against its being chance or on the wrong copy of a structure

cdef struct Standing:  # of one region among the pair's others
    float real, right, best_real, best_right
    float relative_exclusive, relative_density, relative_distance, log_sites
    float covered_in_query, covered_in_train
    float is_seeded, is_growing, is_modelled, plane_authority, epipolar_authority, departure

cdef Odds odds_alone(const Measurements *measurements) noexcept nogil
cdef float odds_among_others(const Standing *standing) noexcept nogil
