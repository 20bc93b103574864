"""Finds the homography or the epipolar geometry that most of the evidence agrees with.

Neighbouring matches are right or wrong together, so RANSAC draws cells of them: a few cells fix a
model better than as many points, and are as likely to be all right.
"""

from libc.math cimport fabsf, pow
from libc.stdint cimport uint32_t
from libc.string cimport memset

from ....geometry.linear cimport squared
from ....geometry.two_view cimport EPIPOLAR, HOMOGRAPHY, Kind, Moments, add_pair, fit_model, measure_residuals, refit_model

cdef enum:
    CELL_SIZE = 4  # So many matches fix a local affine map with one to spare
    MAX_CELLS = SAMPLE_SIZE // CELL_SIZE
    PLANE_CELLS = 2  # So many cells are drawn for a hypothesis of each kind.
    EPIPOLAR_CELLS = 4
    WIDE_STEPS = 2  # A hypothesis is refined in so many ever narrower steps, and then once at its tolerance.
    LAST_STEPS = 2  # So many fits to the whole pool follow those to the sample.
    LEAST_FOR_PLANE = 6  # With fewer inliers, a model bends to fit whatever there is.
    LEAST_FOR_EPIPOLAR = 24

cdef float SAME_SCORE = 0.01  # Hypotheses whose refined scores lie within this share have ended at one model.
cdef float NEARLY_ALL = 0.9

cdef struct Cells:
    int count
    Moments moments[MAX_CELLS]
    float evidence_up_to[MAX_CELLS]


cdef int start_pool(Pool *pool, int most, Arena arena) except -1 nogil:
    cdef float *f = <float *>arena.take(10 * most, sizeof(float))
    pool.pairs = Pairs(0, f, f + most, f + 2 * most, f + 3 * most, f + 4 * most, f + 5 * most, f + 6 * most, f + 7 * most)
    pool.evidence, pool.is_matched = f + 8 * most, <bint *>(f + 9 * most)
    return 0


cdef bint find_model(Model *model, Pool *pool, Pool *sample, float threshold, float line_leeway, const Tuning *t) noexcept nogil:
    """An epipolar geometry is sought with `line_leeway` times the tolerance that it is left with. Leaves the pool's residuals measured."""
    cdef Cells cells
    cdef Model other
    if pool.pairs.count < LEAST_FOR_PLANE:
        return False
    cdef float total = take_sample(pool, sample, &cells), support
    if not cells.count:
        return False
    model.kind, model.tolerance = HOMOGRAPHY, t.plane_tolerance * threshold
    support = best_of_kind(model, sample, &cells, total, t)
    if support > 0:  # Noise alone carries some matches off the plane, and half of those would fit any epipolar geometry.
        measure_residuals(model, &sample.pairs)
        support = sum_support(sample, t.plane_leeway * model.tolerance, False)
    if support < (1 - t.solid_share) * total and pool.pairs.count >= LEAST_FOR_EPIPOLAR:
        other.kind, other.tolerance = EPIPOLAR, line_leeway * t.epipolar_tolerance * threshold
        if best_of_kind(&other, sample, &cells, total, t) - support > t.solid_share * total:
            model[0], support = other, 1
    if not (support > 0 and fit_to_pool(model, pool, t)):
        return False
    if model.kind == EPIPOLAR:
        model.tolerance /= line_leeway
    return True


cdef bint find_epipolar_geometry(Model *model, Pool *pool, Pool *sample, float threshold, const Tuning *t) noexcept nogil:
    """If the matches lie on one plane, it is any of the many that fit them."""
    cdef Cells cells
    cdef float total = take_sample(pool, sample, &cells)
    model.kind, model.tolerance = EPIPOLAR, t.epipolar_tolerance * threshold
    if not cells.count or pool.pairs.count < LEAST_FOR_EPIPOLAR:
        return False
    return best_of_kind(model, sample, &cells, total, t) > 0 and fit_to_pool(model, pool, t)


cdef bint fit_to_pool(Model *model, Pool *pool, const Tuning *t) noexcept nogil:
    """Says if it then has enough inliers."""
    cdef float tolerance = model.tolerance
    cdef int n, step
    measure_residuals(model, &pool.pairs)
    for step in range(LAST_STEPS):
        refit_model(model, &pool.pairs, t.fit_tolerance * tolerance)
    cdef int inliers = 0
    for n in range(pool.pairs.count):
        inliers += squared(pool.pairs.residual_u[n], pool.pairs.residual_v[n]) < tolerance * tolerance
    return inliers >= (LEAST_FOR_PLANE if model.kind == HOMOGRAPHY else LEAST_FOR_EPIPOLAR)


cdef float take_sample(const Pool *pool, Pool *sample, Cells *cells) noexcept nogil:
    """Takes an even sample, cuts its matches into cells, and returns its summed evidence."""
    cdef const Pairs *p = &pool.pairs
    cdef Pairs *s = &sample.pairs
    cdef int n, source, matched = 0
    cdef float total = 0, in_cells = 0
    s.count, cells.count = min(p.count, SAMPLE_SIZE), 0
    for n in range(s.count):
        source = <long long>n * p.count // s.count
        s.x[n], s.y[n], s.u[n], s.v[n], s.weight[n] = p.x[source], p.y[source], p.u[source], p.v[source], p.weight[source]
        sample.evidence[n] = pool.evidence[source]
        total += sample.evidence[n]
        if pool.is_matched[source]:
            if matched % CELL_SIZE == 0:
                memset(&cells.moments[cells.count], 0, sizeof(Moments))
                cells.count += 1
            add_pair(&cells.moments[cells.count - 1], s, n, s.weight[n])
            matched, in_cells = matched + 1, in_cells + sample.evidence[n]
            cells.evidence_up_to[cells.count - 1] = in_cells
    return total


cdef inline void add_cell(Moments *total, const Moments *cell) noexcept nogil:
    cdef int row, column
    for row in range(6):
        for column in range(6):
            total.sums[row][column] += cell.sums[row][column]


cdef inline int draw_cell(const Cells *cells, uint32_t *state) noexcept nogil:
    """Draws in proportion to the evidence, from a fixed sequence."""
    cdef int n, below = 0
    state[0] = state[0] * <uint32_t>1664525 + <uint32_t>1013904223
    cdef float drawn = (state[0] >> 8) * (cells.evidence_up_to[cells.count - 1] / (1 << 24))
    for n in range(cells.count - 1):
        below += cells.evidence_up_to[n] <= drawn
    return below


cdef float best_of_kind(Model *best, Pool *sample, const Cells *cells, float total, const Tuning *t) noexcept nogil:
    """Seeks a model of `best`'s kind and tolerance. Starts from all cells and then from a few at a time, and refines the promising hypotheses. Returns the inliers' evidence."""
    cdef Model model = best[0]
    cdef Kind kind = model.kind
    cdef Moments drawn
    cdef int trial, n, step, size = PLANE_CELLS if kind == HOMOGRAPHY else EPIPOLAR_CELLS
    cdef uint32_t state = 0
    cdef bint is_repeat, is_whole
    cdef float rough, best_rough = 0, score, best_score = 0, support = 0
    cdef float tolerance = model.tolerance
    for trial in range(min(t.plane_trials if kind == HOMOGRAPHY else t.epipolar_trials, t.trials_per_cell * cells.count)):
        if trial and pow(1 - pow(support / total, size), trial + 1) < t.ransac_risk:
            break
        memset(&drawn, 0, sizeof(drawn))
        for n in range(size if trial else cells.count):
            add_cell(&drawn, &cells.moments[draw_cell(cells, &state) if trial else n])
        if not fit_model(&model, &drawn):
            continue
        measure_residuals(&model, &sample.pairs)
        rough = sum_support(sample, t.widening * tolerance, True)
        if rough <= t.promising_share * best_rough:
            continue
        best_rough = max(best_rough, rough)
        for step in range(WIDE_STEPS, -1, -1):
            refit_model(&model, &sample.pairs, t.fit_tolerance * tolerance * pow(t.widening, step))
        score = sum_support(sample, t.fit_tolerance * tolerance, True)
        is_repeat = fabsf(score - best_score) < SAME_SCORE * best_score
        if score > best_score:
            best_score, support, best[0] = score, sum_support(sample, tolerance, False), model
        is_whole = support > NEARLY_ALL * total
        # Either sign is enough for a plane. But many epipolar geometries fit a dominant plane about as well as the true one.
        if (is_repeat or is_whole) if kind == HOMOGRAPHY else (is_repeat and is_whole):
            break
    return support


cdef inline float sum_support(const Pool *pool, float tolerance, bint by_closeness) noexcept nogil:
    cdef float total = 0, closeness, scale = <float>1 / (tolerance * tolerance)
    cdef int n
    for n in range(pool.pairs.count):
        closeness = <float>1 - scale * squared(pool.pairs.residual_u[n], pool.pairs.residual_v[n])
        total += pool.evidence[n] * ((closeness if by_closeness else 1) if closeness > 0 else 0)
    return total
