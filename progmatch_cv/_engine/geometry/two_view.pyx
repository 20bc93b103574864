"""Homographies and epipolar geometries, by weighted least squares.

Each minimises its algebraic error over the size of that error's gradient (Taubin's method), which
does not depend on where in the image the points lie.
"""

from libc.math cimport fabs, sqrt, sqrtf
from libc.string cimport memset

cdef enum:
    UNKNOWNS = 9
    POWER_STEPS = 4  # the least eigenvalue is far below the next, or else any of their mixtures fits

cdef enum:
    UU, UV, U, VV, V, ONE  # the products of (u, v, 1) with itself; likewise of (x, y, 1)

cdef struct Square:
    double at[3][3]

cdef int[3][3] PRODUCT = [[UU, UV, U], [UV, VV, V], [U, V, ONE]]
cdef double[UNKNOWNS] START = [0.3, -0.7, 0.2, 0.5, 0.1, -0.9, -0.4, 0.6, 1]  # any without symmetry
cdef double SHRINK = 1. / 512  # brings coordinates near 1
cdef double JITTER = 1e-12  # of the total weight: keeps exact data solvable


cdef void add_pair(Moments *moments, const Pairs *pairs, int n, float weight) noexcept nogil:
    cdef double x = pairs.x[n] * SHRINK, y = pairs.y[n] * SHRINK, u = pairs.u[n] * SHRINK, v = pairs.v[n] * SHRINK
    cdef double[6] query = [x * x, x * y, x, y * y, y, 1]
    cdef double[6] train = [u * u, u * v, u, v * v, v, 1]
    cdef int row, column
    for row in range(6):
        for column in range(6):
            moments.sums[row][column] += weight * train[row] * query[column]


cdef inline void add_plane_pair(Moments *moments, const Pairs *pairs, int n, float weight) noexcept nogil:
    """Only what a homography needs: no UV, and VV together with UU."""
    cdef double x = pairs.x[n] * SHRINK, y = pairs.y[n] * SHRINK, u = pairs.u[n] * SHRINK, v = pairs.v[n] * SHRINK, length = u * u + v * v
    cdef double[6] query = [weight * x * x, weight * x * y, weight * x, weight * y * y, weight * y, weight]
    cdef int column
    for column in range(6):
        moments.sums[UU][column] += length * query[column]
        moments.sums[U][column] += u * query[column]
        moments.sums[V][column] += v * query[column]
        moments.sums[ONE][column] += query[column]


cdef bint fit_model(Model *model, const Moments *s) noexcept nogil:
    """Fails on no data."""
    cdef double m[UNKNOWNS]
    cdef double total = 0
    cdef int k
    if not (s.sums[ONE][ONE] > 0 and (solve_homography(s, m) if model.kind == HOMOGRAPHY else solve_epipolar(s, m))):
        return False
    for k in range(UNKNOWNS):
        total += fabs(m[k])
    if not 1e-200 < total < 1e200:
        return False
    for k in range(UNKNOWNS):  # back to the coordinates as given
        m[k] *= (SHRINK if k % 3 < 2 else 1) / total
        model.m[k] = m[k] if k >= 6 else m[k] * SHRINK if model.kind == EPIPOLAR else m[k] / SHRINK
    return True


cdef inline bint solve_homography(const Moments *s, double *m) noexcept nogil:
    """Given its last row, the other two are plain least squares. That leaves inverse iteration on three unknowns."""
    cdef double share = 1 / s.sums[ONE][ONE]
    cdef Square spread = square_of(s.sums[ONE], share, JITTER), inverse = adjugate(spread)
    cdef double determinant = spread.at[0][0] * inverse.at[0][0] + spread.at[0][1] * inverse.at[1][0] + spread.at[0][2] * inverse.at[2][0]
    if not determinant > 0:
        return False
    cdef Square by_u = square_of(s.sums[U], share, 0), by_v = square_of(s.sums[V], share, 0)
    cdef Square to_first = product(inverse, by_u, 1 / determinant), to_second = product(inverse, by_v, 1 / determinant)
    cdef Square error = square_of(s.sums[UU], share, JITTER), explained_u = product(by_u, to_first, 1), explained_v = product(by_v, to_second, 1)
    cdef int i, k, step
    for i in range(3):
        for k in range(3):
            error.at[i][k] += share * s.sums[VV][PRODUCT[i][k]] - explained_u.at[i][k] - explained_v.at[i][k]
    cdef Square steps = product(adjugate(error), spread, 1)
    for step in range(POWER_STEPS // 2):  # Each squaring doubles the steps.
        steps = product(steps, steps, 1)
    to_first, to_second = product(to_first, steps, 1), product(to_second, steps, 1)
    for k in range(3):  # The steps start from an affine map's last row, (0, 0, 1).
        m[k], m[3 + k], m[6 + k] = to_first.at[k][2], to_second.at[k][2], steps.at[k][2]
    return True


cdef inline Square square_of(const double *products, double factor, double ridge) noexcept nogil:
    cdef Square square
    cdef int i, k
    for i in range(3):
        for k in range(3):
            square.at[i][k] = factor * products[PRODUCT[i][k]] + (ridge if i == k else 0)
    return square


cdef inline Square product(Square a, Square b, double factor) noexcept nogil:
    cdef Square square
    cdef int i, k
    for i in range(3):
        for k in range(3):
            square.at[i][k] = factor * (a.at[i][0] * b.at[0][k] + a.at[i][1] * b.at[1][k] + a.at[i][2] * b.at[2][k])
    return square


cdef inline Square adjugate(Square a) noexcept nogil:
    """The inverse times the determinant, which a singular matrix has too."""
    cdef Square square
    cdef int i, k
    for i in range(3):
        for k in range(3):
            square.at[k][i] = (a.at[(i + 1) % 3][(k + 1) % 3] * a.at[(i + 2) % 3][(k + 2) % 3]
                               - a.at[(i + 1) % 3][(k + 2) % 3] * a.at[(i + 2) % 3][(k + 1) % 3])
    return square


cdef inline void apply_gradient(const Moments *s, const double *model, double *out) noexcept nogil:
    """Multiplies an epipolar geometry by the matrix of the squared gradient."""
    cdef int i, k, other
    for i in range(3):
        for k in range(3):
            out[3 * i + k] = 0
            for other in range(3):
                if i < 2:
                    out[3 * i + k] += s.sums[ONE][PRODUCT[k][other]] * model[3 * i + other]
                if k < 2:
                    out[3 * i + k] += s.sums[PRODUCT[i][other]][ONE] * model[3 * other + k]


cdef inline bint solve_epipolar(const Moments *s, double *m) noexcept nogil:
    """Inverse iteration on a Cholesky factor, whose diagonal is stored inverted."""
    cdef double factor[UNKNOWNS][UNKNOWNS]
    cdef double pushed[UNKNOWNS]
    cdef double total
    cdef int row, column, k, step
    for row in range(UNKNOWNS):
        for column in range(row + 1):
            total = s.sums[PRODUCT[row // 3][column // 3]][PRODUCT[row % 3][column % 3]]
            for k in range(column):
                total -= factor[row][k] * factor[column][k]
            if column < row:
                factor[row][column] = total * factor[column][column]
        total += JITTER * s.sums[ONE][ONE]
        if not total > 0:
            return False
        factor[row][row], m[row] = 1 / sqrt(total), START[row]
    for step in range(POWER_STEPS):
        apply_gradient(s, m, pushed)
        for row in range(UNKNOWNS):
            for k in range(row):
                pushed[row] -= factor[row][k] * pushed[k]
            pushed[row] *= factor[row][row]
        for row in range(UNKNOWNS - 1, -1, -1):
            m[row] = pushed[row] * factor[row][row]
            for k in range(row):
                pushed[k] -= factor[row][k] * m[row]
    return True


cdef void measure_residuals(const Model *model, Pairs *pairs) noexcept nogil:
    """A homography's are in the train image. An epipolar residual is the larger of the two distances to a line."""
    cdef Model copy = model[0]  # which no store can change, so the loops vectorise
    cdef const float *m = copy.m
    cdef Pairs p = pairs[0]
    cdef float a, b, c, across, down, scale
    cdef int n
    if copy.kind == HOMOGRAPHY:
        for n in range(p.count):
            p.gain[n] = <float>1 / (m[6] * p.x[n] + m[7] * p.y[n] + m[8])
        for n in range(p.count):
            p.residual_u[n] = p.u[n] - (m[0] * p.x[n] + m[1] * p.y[n] + m[2]) * p.gain[n]
        for n in range(p.count):
            p.residual_v[n] = p.v[n] - (m[3] * p.x[n] + m[4] * p.y[n] + m[5]) * p.gain[n]
            p.gain[n] *= p.gain[n]
        return
    for n in range(p.count):
        a, b, c = m[0] * p.x[n] + m[1] * p.y[n] + m[2], m[3] * p.x[n] + m[4] * p.y[n] + m[5], m[6] * p.x[n] + m[7] * p.y[n] + m[8]
        across, down = m[0] * p.u[n] + m[3] * p.v[n] + m[6], m[1] * p.u[n] + m[4] * p.v[n] + m[7]
        across, down = across * across + down * down, a * a + b * b
        scale = <float>1 / min(across, down)
        p.gain[n], p.residual_u[n] = scale, (a * p.u[n] + b * p.v[n] + c) * sqrtf(scale)
    memset(p.residual_v, 0, p.count * sizeof(float))


cdef bint refit_model(Model *model, Pairs *p, float tolerance) noexcept nogil:
    """One step from the measured residuals, with Tukey's weight, which ends at the tolerance. Measures them again."""
    cdef Moments moments
    cdef float closeness, scale = <float>1 / (tolerance * tolerance)
    cdef int n
    memset(&moments, 0, sizeof(moments))
    for n in range(p.count):
        closeness = <float>1 - scale * (p.residual_u[n] * p.residual_u[n] + p.residual_v[n] * p.residual_v[n])
        if closeness > 0 and model.kind == HOMOGRAPHY:
            add_plane_pair(&moments, p, n, closeness * closeness * p.gain[n] * p.weight[n])
        elif closeness > 0:
            add_pair(&moments, p, n, closeness * closeness * p.gain[n] * p.weight[n])
    if not fit_model(model, &moments):
        return False
    measure_residuals(model, p)
    return True
