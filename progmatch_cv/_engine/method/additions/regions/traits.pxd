from ...paper.candidates cimport Candidates
from ...paper.matches cimport Match

cdef struct Traits:  # One match's part in its region's measurements, which decision.pxd defines. A region adds them up over its sites.
    float witnesses, distinctness
    float distance, uniqueness, turn_fit, zoom_fit, agreement, inliers, log_zoom, slant, train_density, matched_share, is_seed
    float query_log_size, train_log_size
    float a, b, c, d  # its local map, scaled to length 1

cdef void measure_traits(Traits *traits, const Candidates *candidates, const Match *match, int i, int j, int inliers,
                         float squared_spread, float threshold) noexcept nogil
