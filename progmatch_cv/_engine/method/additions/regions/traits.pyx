"""What is measured of each match, for the decision on its region."""

from libc.math cimport fabsf, logf, sqrtf

from ....geometry.linear cimport Linear, determinant, log_zoom, squared, squared_entries, turn_error
from ...paper.candidates cimport own_log_zoom

# A fit is a half at these errors: 11 degrees, a factor of 1.2, and half of the inlier threshold.
cdef float HALF_TURN = 0.02, HALF_ZOOM = 0.18, HALF_POSITION = 0.5
cdef float LARGEST_LAG = 8  # A descriptor that is farther behind its rival is no less alike than that.


cdef void measure_traits(Traits *t, const Candidates *c, const Match *match, int i, int j, int inliers,
                         float squared_reach, float threshold) noexcept nogil:
    """`squared_reach` is how far the neighbours of its fit lie."""
    cdef const Linear *m = &match.link.forward
    cdef float entries = squared_entries(m), scale = <float>1 / sqrtf(entries), zoom = log_zoom(m)
    t.proof, t.lag = max(<float>0, match.distinctness), min(LARGEST_LAG, max(<float>0, -match.distinctness))
    t.is_nearest, t.distance, t.uniqueness = match.distinctness >= 0, match.distance / c.chance_distance, c.uniqueness[i]
    t.turn_fit = HALF_TURN / (HALF_TURN + max(<float>0, turn_error(m, &c.query.patch[i], &c.train.patch[j])))
    t.zoom_fit = HALF_ZOOM * HALF_ZOOM / squared(HALF_ZOOM, own_log_zoom(c, i, j) - zoom)
    t.position_fit = <float>1 / (<float>1 + squared(match.residual.u, match.residual.v) / squared(HALF_POSITION * threshold, 0))
    t.agreement, t.inliers, t.is_seed = match.agreement, inliers, match.round == 0
    t.log_zoom, t.slant = zoom, <float>1 - <float>2 * fabsf(determinant(m)) / entries
    t.occupancy = c.train.log_density[j]
    t.fill = logf((inliers + <float>1) / (squared_reach + threshold * threshold)) - c.query.log_density[i]
    cdef float reach = squared(c.reach * c.query.pixel, 0)
    t.independence = <float>1 / (<float>1 + inliers * reach / (reach + squared_reach + threshold * threshold))
    t.witnessed_proof = t.proof * t.independence
    t.a, t.b, t.c, t.d = m.a * scale, m.b * scale, m.c * scale, m.d * scale
