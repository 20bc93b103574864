from .._engine.geometry.linear cimport Linear
from .picture cimport Picture

cdef enum:
    SIDE = 12  # of a patch, in samples
    AREA = SIDE * SIDE
    WIDE_SIDE = SIDE + 2  # a patch and the rim that its derivatives need
    WIDE_AREA = WIDE_SIDE * WIDE_SIDE
    REACH = 4  # how many samples a patch can slide each way in its tile
    TILE_SIDE = SIDE + 2 * REACH

cdef struct Grid:
    float x, y  # the centre, in pixels
    Linear step  # from samples to pixels

cdef void warp(Picture picture, const Grid *grid, int gap, float *wide) noexcept nogil
cdef void slide(const float *tile, float x, float y, float *patch) noexcept nogil
cdef void mask(Picture picture, const Grid *grid, float margin, float *weights) noexcept nogil


cdef inline float dot(const float *left, const float *right) noexcept nogil:
    """Of two patches. Column by column, which vectorises and rounds alike on every CPU."""
    cdef float sums[SIDE]
    cdef float total
    cdef Py_ssize_t i, j
    for j in range(SIDE):
        total = left[j] * right[j]
        for i in range(1, SIDE):
            total += left[i * SIDE + j] * right[i * SIDE + j]
        sums[j] = total
    for j in range(4):
        for i in range(1, SIDE // 4):
            sums[j] += sums[4 * i + j]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])
