from .._engine.geometry.linear cimport Linear
from .picture cimport Picture

cdef enum:
    SIDE = 16  # of a patch, in samples
    AREA = SIDE * SIDE
    WIDE_SIDE = SIDE + 2  # a patch and the rim that its derivatives need
    WIDE_AREA = WIDE_SIDE * WIDE_SIDE
    REACH = 4  # how many samples a patch can slide each way in its tile
    TILE_SIDE = SIDE + 2 * REACH

cdef struct Grid:
    float x, y  # the centre, in pixels
    Linear step  # from samples to pixels

cdef void warp(Picture picture, const Grid *grid, float *wide) noexcept nogil
cdef void slide(const float *tile, float x, float y, float *patch) noexcept nogil
cdef void mask(Picture picture, const Grid *grid, float margin, float *weights) noexcept nogil


cdef inline float dot(const float *left, const float *right) noexcept nogil:
    """Of two patches. Column by column, which vectorises and rounds alike on every CPU."""
    cdef float sums[SIDE]
    cdef Py_ssize_t i, j
    for j in range(SIDE):
        sums[j] = 0
    for i in range(SIDE):
        for j in range(SIDE):
            sums[j] += left[i * SIDE + j] * right[i * SIDE + j]
    for j in range(4):
        sums[j] = (sums[j] + sums[j + 4]) + (sums[j + 8] + sums[j + 12])
    return (sums[0] + sums[2]) + (sums[1] + sums[3])
