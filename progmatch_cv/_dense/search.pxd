# Slides a patch over whole samples round a prediction. It costs a fraction of an alignment, and reaches further.

from libc.math cimport sqrtf

from .._engine.geometry.linear cimport Linear, inverse, product, squared
from .._refine.links cimport Link
from .._refine.patches cimport AREA, SIDE, WIDE_AREA, WIDE_SIDE, Grid, dot, warp
from .._refine.picture cimport Cells, Picture, cells_around, in_cells, pitch

cdef enum:
    SHIFTS = 8  # in each direction, which is two vectors
    WINDOW = SIDE + SHIFTS - 1
    STRIDE = SIDE + SHIFTS


cdef inline float search(Picture first, Picture second, Link *link, float spacing, float shift_cost) noexcept nogil:
    """Moves the link to the best shift, and returns its correlation less `shift_cost` for each squared sample."""
    cdef float wide[WIDE_AREA]
    cdef float patch[AREA]
    cdef float tile[WINDOW * STRIDE]
    cdef float scores[SHIFTS * SHIFTS]
    cdef Cells cells = cells_around(link.u, link.v, spacing, 1, WINDOW, WINDOW)
    cdef float step = pitch(cells)
    cdef Linear back = inverse(&link.map), upright = Linear(step, 0, 0, step)
    cdef Grid source = Grid(link.x, link.y, product(&back, &upright))
    warp(first, &source, 1, wide)
    second.read(cells, STRIDE, WINDOW, tile)
    cdef float length = centre(wide, patch)
    correlate(patch, tile, scores)
    cdef float x = in_cells(cells, link.u - cells.left) - <float>0.5 * (SIDE - 1)
    cdef float y = in_cells(cells, link.v - cells.top) - <float>0.5 * (SIDE - 1)
    cdef float best = -1, scale = <float>1 / max(length, <float>1)
    cdef int k, place = 0
    for k in range(SHIFTS * SHIFTS):
        scores[k] = scores[k] * scale - shift_cost * squared(k % SHIFTS - x, k // SHIFTS - y)
    for k in range(SHIFTS * SHIFTS):
        if scores[k] > best:
            best, place = scores[k], k
    link.u += (place % SHIFTS - x) * step
    link.v += (place // SHIFTS - y) * step
    return best


cdef inline float centre(const float *wide, float *patch) noexcept nogil:
    """The patch without its rim and its mean. Returns its length."""
    cdef float sums[SIDE]
    cdef float mean = 0
    cdef Py_ssize_t i, j
    for j in range(SIDE):
        sums[j] = 0
    for i in range(SIDE):
        for j in range(SIDE):
            sums[j] += wide[(i + 1) * WIDE_SIDE + j + 1]
    for j in range(SIDE):
        mean += sums[j]
    mean /= <float>AREA
    for i in range(SIDE):
        for j in range(SIDE):
            patch[i * SIDE + j] = wide[(i + 1) * WIDE_SIDE + j + 1] - mean
    return sqrtf(dot(patch, patch))


cdef inline void correlate(const float *patch, float *tile, float *scores) noexcept nogil:
    """The patch's product with each part of the tile, over that part's length about its mean, which counts as one grey level at least."""
    cdef float sums[STRIDE]
    cdef float squares[STRIDE]
    cdef float level = tile[WINDOW // 2 * STRIDE + WINDOW // 2], total, energy, entering, leaving
    cdef Py_ssize_t i, j, k, row
    for k in range(WINDOW * STRIDE):
        tile[k] -= level
    for k in range(STRIDE):
        sums[k] = squares[k] = 0
    for i in range(SIDE - 1):
        for k in range(STRIDE):
            sums[k] += tile[i * STRIDE + k]
            squares[k] += tile[i * STRIDE + k] * tile[i * STRIDE + k]
    slide_patch(patch, tile, scores)
    for row in range(SHIFTS):
        for k in range(STRIDE):
            entering = tile[(row + SIDE - 1) * STRIDE + k]
            sums[k], squares[k] = sums[k] + entering, squares[k] + entering * entering
        for k in range(SHIFTS):
            total = energy = 0
            for j in range(SIDE):
                total, energy = total + sums[k + j], energy + squares[k + j]
            scores[row * SHIFTS + k] /= sqrtf(max(energy - total * total * (<float>1 / <float>AREA), <float>1))
        for k in range(STRIDE):
            leaving = tile[row * STRIDE + k]
            sums[k], squares[k] = sums[k] - leaving, squares[k] - leaving * leaving


cdef inline void slide_patch(const float *patch, const float *tile, float *scores) noexcept nogil:
    """Each shift has a sum of its own, so the loop over them vectorises and rounds alike on every CPU."""
    cdef Py_ssize_t i, j, k, row
    cdef float total
    cdef float sums[SHIFTS * SHIFTS]
    for k in range(SHIFTS * SHIFTS):
        sums[k] = 0
    for i in range(SIDE):
        for row in range(SHIFTS):
            for k in range(SHIFTS):
                total = sums[row * SHIFTS + k]
                for j in range(SIDE):
                    total += patch[i * SIDE + j] * tile[(row + i) * STRIDE + k + j]
                sums[row * SHIFTS + k] = total
    for k in range(SHIFTS * SHIFTS):
        scores[k] = sums[k]
