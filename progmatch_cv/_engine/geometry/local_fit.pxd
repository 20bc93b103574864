# The robust affine map of a match's neighbours, by three steps of reweighted least squares.

from libc.math cimport fabsf

from .linear cimport Linear, determinant, squared

cdef enum:
    MAX_OFFSETS = 16  # no fewer than a match has peers

cdef struct Offsets:  # from the match to its neighbours: (x, y) in the query image, (u, v) in the train image
    int count
    float x[MAX_OFFSETS]
    float y[MAX_OFFSETS]
    float u[MAX_OFFSETS]
    float v[MAX_OFFSETS]
    float error[MAX_OFFSETS]  # out: each one's squared residual over its tolerance

cdef struct Fit:
    Linear map
    float u, v  # where the map puts the match itself, relative to where it is
    float spread  # the variance of that prediction, in squared gates


cdef inline bint agrees(const Offsets *offsets, int k) noexcept nogil:
    return offsets.error[k] < 1


cdef inline void measure_errors(Offsets *o, Fit fit, float floor, float slack) noexcept nogil:
    cdef int k
    for k in range(o.count):
        o.error[k] = (squared(fit.map.a * o.x[k] + fit.map.b * o.y[k] + fit.u - o.u[k],
                              fit.map.c * o.x[k] + fit.map.d * o.y[k] + fit.v - o.v[k])
                      / (floor + slack * squared(o.x[k], o.y[k])))


cdef inline Fit solve(const Offsets *o, const Linear *prior, float ridge, float bend) noexcept nogil:
    """Weighs each neighbour by its error and its distance, and draws the map towards the prior."""
    cdef float weights[MAX_OFFSETS]
    cdef float w, wx, wy, total = 1e-6, x = 0, y = 0, u = 0, v = 0
    cdef float xx = 0, xy = 0, yy = 0, xu = 0, xv = 0, yu = 0, yv = 0
    cdef int k
    for k in range(o.count):
        w = max(<float>0, <float>1 - <float>0.25 * o.error[k])  # Tukey's weight, which ends at twice the tolerance
        weights[k] = w * w / (<float>1 + bend * squared(o.x[k], o.y[k]))
    for k in range(o.count):
        w = weights[k]
        wx, wy = w * o.x[k], w * o.y[k]
        total, x, y, u, v = total + w, x + wx, y + wy, u + w * o.u[k], v + w * o.v[k]
        xx, xy, yy = xx + wx * o.x[k], xy + wx * o.y[k], yy + wy * o.y[k]
        xu, xv, yu, yv = xu + wx * o.u[k], xv + wx * o.v[k], yu + wy * o.u[k], yv + wy * o.v[k]
    cdef float share = <float>1 / total, mean_x = x * share, mean_y = y * share
    xx, xy, yy = xx - mean_x * x + ridge, xy - mean_x * y, yy - mean_y * y + ridge
    xu, yu = xu - mean_x * u + ridge * prior.a, yu - mean_y * u + ridge * prior.b
    xv, yv = xv - mean_x * v + ridge * prior.c, yv - mean_y * v + ridge * prior.d
    cdef float scale = <float>1 / (xx * yy - xy * xy)
    cdef Linear m = Linear((xu * yy - yu * xy) * scale, (yu * xx - xu * xy) * scale,
                           (xv * yy - yv * xy) * scale, (yv * xx - xv * xy) * scale)
    return Fit(m, u * share - m.a * mean_x - m.b * mean_y, v * share - m.c * mean_x - m.d * mean_y,
               share + (mean_x * mean_x * yy - <float>2 * mean_x * mean_y * xy + mean_y * mean_y * xx) * scale)


cdef inline Fit fit_affine(Offsets *offsets, const Linear *prior, float gate, float map_error) noexcept nogil:
    """Starts from the prior and narrows the tolerance, so that another motion nearby never gets a say."""
    cdef float prior_error = 0.38  # relative; the prior decides only where the neighbours lie on a line
    cdef float curvature = 0.07  # how fast a surface leaves its tangent, which makes far neighbours count less
    cdef float second_error = 0.11, last_error = 0.035  # relative, of the map after one fit and after more
    cdef float area = fabsf(determinant(prior)), floor = <float>0.8 * gate * gate
    cdef float ridge = gate * gate / (area * prior_error * prior_error)
    cdef float bend = area * curvature * curvature / (gate * gate)
    measure_errors(offsets, Fit(prior[0], 0, 0, 0), floor, area * map_error * map_error)
    measure_errors(offsets, solve(offsets, prior, ridge, bend), floor, area * second_error * second_error)
    measure_errors(offsets, solve(offsets, prior, ridge, bend), floor, area * last_error * last_error)
    cdef Fit fit = solve(offsets, prior, ridge, bend)
    measure_errors(offsets, fit, floor, area * last_error * last_error)
    return fit
