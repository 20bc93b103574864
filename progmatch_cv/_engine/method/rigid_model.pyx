"""Finds the homography or the epipolar geometry that most of the evidence agrees with.

Neighbouring matches are right or wrong together, so RANSAC draws cells of them: a few cells fix a
model better than as many points, and are as likely to be all right.
"""

from libc.math cimport pow
from libc.stdint cimport uint32_t
from libc.string cimport memset

from ..geometry.linear cimport squared
from ..geometry.two_view cimport EPIPOLAR, HOMOGRAPHY, Kind, Moments, add_pair, fit_model, measure_residuals, refit_model

cdef enum:
    CELL_SIZE = 4  # matches, which fix a local affine map with one to spare
    MAX_CELLS = SAMPLE_SIZE // CELL_SIZE

cdef struct Cells:
    int count
    Moments moments[MAX_CELLS]
    float votes_up_to[MAX_CELLS]

cdef int PLANE_CELLS = 2, EPIPOLAR_CELLS = 4  # in a draw
cdef int PLANE_TRIALS = 12, EPIPOLAR_TRIALS = 200, TRIALS_PER_CELL = 3  # at most
cdef float RISK = 0.005  # of never having drawn good cells, at which the trials end
cdef float PROMISE = 0.85  # of the best start's votes: a start with fewer is not worth polishing
cdef float PLANE_TOLERANCE = 0.72, EPIPOLAR_TOLERANCE = 0.5  # in gates; a line leaves one direction free
cdef float FIT_TOLERANCE = 1.2  # of those, where a pair's weight ends
cdef float WIDENING = 2.5  # a start is rough far from its cells, so polishing narrows in by steps of this factor
cdef int WIDE_STEPS = 2, LAST_STEPS = 2  # on the sample, and then on the whole pool
# An epipolar geometry always explains more than a homography. It wins if it gains SOLID of all votes, or
# PARALLAX of those that the homography leaves; and never if the homography has PLANAR_SHARE.
cdef float SOLID = 0.06, PARALLAX = 0.5, PLANAR_SHARE = 0.96
cdef int LEAST_FOR_PLANE = 6, LEAST_FOR_EPIPOLAR = 24  # with fewer, a model bends to fit whatever there is


cdef int start_pool(Pool *pool, int most, Arena arena) except -1 nogil:
    cdef float *f = <float *>arena.take(10 * most, sizeof(float))
    pool.pairs = Pairs(0, f, f + most, f + 2 * most, f + 3 * most, f + 4 * most, f + 5 * most, f + 6 * most, f + 7 * most)
    pool.vote, pool.is_matched = f + 8 * most, <bint *>(f + 9 * most)
    return 0


cdef float tolerance_of(const Model *model, float gate) noexcept nogil:
    return gate * (PLANE_TOLERANCE if model.kind == HOMOGRAPHY else EPIPOLAR_TOLERANCE)


cdef bint find_model(Model *model, Pool *pool, Pool *sample, float gate) noexcept nogil:
    """Leaves the pool's residuals measured."""
    cdef Cells cells
    cdef Model other
    cdef int n, step
    cdef float total = take_sample(pool, sample, &cells), votes, gained
    if not cells.count:
        return False
    votes = best_of_kind(model, HOMOGRAPHY, sample, &cells, total, gate)
    if votes < PLANAR_SHARE * total and pool.pairs.count >= LEAST_FOR_EPIPOLAR:
        gained = best_of_kind(&other, EPIPOLAR, sample, &cells, total, gate) - votes
        if gained > max((1 - PLANAR_SHARE) * total, min(SOLID * total, PARALLAX * (total - votes))):
            model[0], votes = other, 1
    if not votes > 0:
        return False
    cdef float tolerance = tolerance_of(model, gate)
    measure_residuals(model, &pool.pairs)
    for step in range(LAST_STEPS):
        refit_model(model, &pool.pairs, FIT_TOLERANCE * tolerance)
    cdef int inliers = 0
    for n in range(pool.pairs.count):
        inliers += squared(pool.pairs.residual_u[n], pool.pairs.residual_v[n]) < tolerance * tolerance
    return inliers >= (LEAST_FOR_PLANE if model.kind == HOMOGRAPHY else LEAST_FOR_EPIPOLAR)


cdef float take_sample(const Pool *pool, Pool *sample, Cells *cells) noexcept nogil:
    """An even one, whose matches it cuts into cells. Returns its votes."""
    cdef const Pairs *p = &pool.pairs
    cdef Pairs *s = &sample.pairs
    cdef int n, source, matched = 0
    cdef float total = 0, in_cells = 0
    s.count, cells.count = min(p.count, SAMPLE_SIZE), 0
    for n in range(s.count):
        source = <long long>n * p.count // s.count
        s.x[n], s.y[n], s.u[n], s.v[n], s.weight[n] = p.x[source], p.y[source], p.u[source], p.v[source], p.weight[source]
        sample.vote[n] = pool.vote[source]
        total += sample.vote[n]
        if pool.is_matched[source]:
            if matched % CELL_SIZE == 0:
                memset(&cells.moments[cells.count], 0, sizeof(Moments))
                cells.count += 1
            add_pair(&cells.moments[cells.count - 1], s, n, s.weight[n])
            matched, in_cells = matched + 1, in_cells + sample.vote[n]
            cells.votes_up_to[cells.count - 1] = in_cells
    return total


cdef inline void add_cell(Moments *total, const Moments *cell) noexcept nogil:
    cdef int row, column
    for row in range(6):
        for column in range(6):
            total.sums[row][column] += cell.sums[row][column]


cdef inline int draw_cell(const Cells *cells, uint32_t *state) noexcept nogil:
    """In proportion to the votes, from a fixed sequence."""
    cdef int n, below = 0
    state[0] = state[0] * <uint32_t>1664525 + <uint32_t>1013904223
    cdef float drawn = (state[0] >> 8) * (cells.votes_up_to[cells.count - 1] / (1 << 24))
    for n in range(cells.count - 1):
        below += cells.votes_up_to[n] <= drawn
    return below


cdef float best_of_kind(Model *best, Kind kind, Pool *sample, const Cells *cells, float total, float gate) noexcept nogil:
    """Starts from all cells and then from a few at a time, and polishes the promising starts. Returns the votes."""
    cdef Model model
    cdef Moments drawn
    cdef int trial, n, step, size = PLANE_CELLS if kind == HOMOGRAPHY else EPIPOLAR_CELLS
    cdef uint32_t state = 0
    cdef float rough, best_rough = 0, score, best_score = 0, votes = 0
    model.kind = kind
    cdef float tolerance = tolerance_of(&model, gate)
    for trial in range(min(PLANE_TRIALS if kind == HOMOGRAPHY else EPIPOLAR_TRIALS, TRIALS_PER_CELL * cells.count)):
        if trial and pow(1 - pow(votes / total, size), trial + 1) < RISK:
            break
        memset(&drawn, 0, sizeof(drawn))
        for n in range(size if trial else cells.count):
            add_cell(&drawn, &cells.moments[draw_cell(cells, &state) if trial else n])
        if not fit_model(&model, &drawn):
            continue
        measure_residuals(&model, &sample.pairs)
        rough = count_votes(sample, WIDENING * tolerance, True)
        if rough <= PROMISE * best_rough:
            continue
        best_rough = max(best_rough, rough)
        for step in range(WIDE_STEPS, -1, -1):
            refit_model(&model, &sample.pairs, FIT_TOLERANCE * tolerance * pow(WIDENING, step))
        score = count_votes(sample, FIT_TOLERANCE * tolerance, True)
        if score > best_score:
            best_score, votes, best[0] = score, count_votes(sample, tolerance, False), model
    return votes


cdef inline float count_votes(const Pool *pool, float tolerance, bint by_closeness) noexcept nogil:
    cdef float total = 0, closeness, scale = <float>1 / (tolerance * tolerance)
    cdef int n
    for n in range(pool.pairs.count):
        closeness = <float>1 - scale * squared(pool.pairs.residual_u[n], pool.pairs.residual_v[n])
        total += pool.vote[n] * ((closeness if by_closeness else 1) if closeness > 0 else 0)
    return total
