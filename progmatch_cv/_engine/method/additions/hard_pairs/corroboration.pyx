"""The verdict on a doubtful pair, which falls after its further search.

A faint region may be chance. If it is not, the run from the other image tends to find it too, and it grows along the epipolar lines.
"""

from ....search.kernels cimport PM_BITS
from ..regions.decision cimport SUREST, Corroboration, odds_of_pair
from ..regions.log cimport log_pair

cdef float LEAST_ODDS = -9  # A run with lower odds has found nothing, as has one with no region.


cdef int is_corroborated(const RegionFilter *f, float forward, float backward, float together) except -1 nogil:
    """It takes the odds of being real that each search gave."""
    cdef bint is_binary = f.candidates.codes.index.metric == PM_BITS
    cdef Corroboration found = Corroboration(clamped(max(forward, backward)), clamped(min(forward, backward)), clamped(together),
                                             is_binary, f.candidates.reach > 0 and not is_binary)
    cdef float odds = odds_of_pair(&found)
    log_pair(f, &found, odds)
    return odds >= f.candidates.tuning.least_real_odds


cdef inline float clamped(float log_odds) noexcept nogil:
    return max(LEAST_ODDS, min(<float>SUREST, log_odds))
