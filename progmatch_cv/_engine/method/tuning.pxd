from ..geometry.keypoints cimport Scaling
from ..geometry.packets cimport FitTuning, RansacTuning

cdef struct Tuning:  # tuning.pyx gives each value and its reason.
    Scaling scaling
    FitTuning fit
    RansacTuning ransac
    bint reads_views, offers_nearby, fits_motions, recovers, rejects_seeded, rejects_grown
    double unique_rank, little_explained
    float farthest_rival, dimension, descriptor_noise, most_distinct, agreement_worth, usual_rival, unmasked_power
    float least_promising_odds, doubtful_margin, easy_score, easy_flat_score, band_width
    float floor_ratio, floor_site, floor_site_share, floor_tolerance, floor_slack, chance_distinctness, least_proof, lone_proof, lone_slope, unmistakable, seen_pixels, keypoint_error, contradiction, usual_spacing
    int least_witnesses
    float grid_threshold, grid_distinct
    float seed_cost, seed_gain, seed_floor, seed_slack, seed_threshold, own_map_error, fitted_map_error
    double weak_share, weak_count
    int least_local_inliers, sure_local_inliers
    float trusted_turn_error, trusted_zoom_error
    double usual_threshold, usual_residual, residual_power, widest_threshold, least_residual, sparsest, sparsity_power
    double growth_floor, settled_share
    float close_guide
    float growth_slack, guide_slack, same_motion, worst_label_cost
    float position_weight, turn_weight, zoom_weight, descriptor_weight, window_weight
    int max_rejections
    float neighbour_worth, needed_support, fully_distinct, prior_inliers, prior_outliers, usual_limit, distinct_limit, flattest
    float stacked_worth, confident, least_real_odds, least_seeded_odds, least_grown_odds, strictness, sure_odds, best_margin
    int plane_trials, epipolar_trials, trials_per_cell
    float ransac_risk, promising_share, plane_tolerance, epipolar_tolerance, fit_tolerance, widening
    float solid_share, plane_leeway, least_pool_evidence, lone_evidence, departure, least_following
    float plane_pixels, epipolar_pixels, plane_widest, epipolar_widest, unmutual_share, least_pixel, far_departure
    float least_recovered, largest_turn, largest_zoom, recovery_floor, recovery_slack
    int max_restarts
    float restart_share
    float clone_distinct, clone_unmistakable, clone_vouching_share, clone_distance, clone_ratio

cdef const Tuning *current_tuning() noexcept
