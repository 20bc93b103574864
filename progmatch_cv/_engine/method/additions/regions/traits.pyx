"""What is measured of each match, for the decision on its region."""

from libc.math cimport fabsf, logf, sqrtf

from ....geometry.linear cimport Linear, determinant, log_zoom, squared, squared_entries, turn_error
from ...paper.candidates cimport own_log_zoom

cdef float HALF_TURN = 0.02, HALF_ZOOM = 0.18  # A fit is a half at these errors: 11 degrees, and a factor of 1.2.


cdef void measure_traits(Traits *t, const Candidates *c, const Match *match, int i, int j, int inliers,
                         float squared_spread, float threshold) noexcept nogil:
    """`squared_spread` is how far the inliers of its fit lie. Those within its descriptor's reach share one witness with it."""
    cdef const Linear *m = &match.link.forward
    cdef float entries = squared_entries(m), scale = <float>1 / sqrtf(entries), zoom = log_zoom(m)
    cdef float reach = squared(c.reach * c.query.pixel, 0), spread = squared_spread + threshold * threshold
    t.witnesses = <float>1 / (<float>1 + inliers * reach / (reach + spread))
    t.distinctness = t.witnesses * max(<float>0, match.distinctness)
    t.distance, t.uniqueness = match.distance / c.chance_distance, c.uniqueness[i]
    t.turn_fit = HALF_TURN / (HALF_TURN + max(<float>0, turn_error(m, &c.query.patch[i], &c.train.patch[j])))
    t.zoom_fit = HALF_ZOOM * HALF_ZOOM / squared(HALF_ZOOM, own_log_zoom(c, i, j) - zoom)
    t.agreement, t.inliers, t.is_seed = match.agreement, inliers, match.round == 0
    t.query_log_size, t.train_log_size = c.query.log_size[i], c.train.log_size[j]
    t.log_zoom, t.slant = zoom, <float>1 - <float>2 * fabsf(determinant(m)) / entries
    t.train_density, t.matched_share = c.train.log_density[j], logf((inliers + <float>1) / spread) - c.query.log_density[i]
    t.a, t.b, t.c, t.d = m.a * scale, m.b * scale, m.c * scale, m.d * scale
