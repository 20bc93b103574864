"""Square patches of grey values, interpolated from an image."""

from libc.math cimport fabsf, sqrtf
from libc.string cimport memcpy

from .._engine.geometry.linear cimport determinant
from .picture cimport LARGEST_TILE, Cells, cells_around, in_cells, pitch


cdef void warp(Picture picture, const Grid *grid, int gap, float *wide) noexcept nogil:
    """Samples a patch and its rim from cells about as large as its steps, or fine texture would alias."""
    cdef float tile[LARGEST_TILE * LARGEST_TILE]
    cdef float across = (WIDE_SIDE - 1) * (fabsf(grid.step.a) + fabsf(grid.step.b))
    cdef float down = (WIDE_SIDE - 1) * (fabsf(grid.step.c) + fabsf(grid.step.d))
    # Cells come out at most a third smaller than asked for, and must still fit the tile.
    cdef float spacing = max(sqrtf(fabsf(determinant(&grid.step))), <float>1.5 * max(across, down) / (LARGEST_TILE - 8))
    cdef float scale = <float>1 / pitch(cells_around(0, 0, spacing, gap, 0, 0))
    cdef int columns = (<int>(across * scale) + 3 + 7) & -8, rows = <int>(down * scale) + 4
    cdef Cells cells = cells_around(grid.x, grid.y, spacing, gap, columns, rows)
    picture.read(cells, columns, rows, tile)
    cdef Grid inside = Grid(in_cells(cells, grid.x - cells.left), in_cells(cells, grid.y - cells.top), Linear(
        grid.step.a * scale, grid.step.b * scale, grid.step.c * scale, grid.step.d * scale))
    interpolate(tile, columns, rows, inside, wide)


cdef float ACROSS[WIDE_AREA]  # each sample's place, from the centre
cdef float DOWN[WIDE_AREA]
ACROSS = [k % WIDE_SIDE - (WIDE_SIDE - 1) / 2.0 for k in range(WIDE_AREA)]
DOWN = [k // WIDE_SIDE - (WIDE_SIDE - 1) / 2.0 for k in range(WIDE_AREA)]


cdef inline void interpolate(const float *tile, int columns, int rows, Grid grid, float *wide) noexcept nogil:
    """In three loops, so that only the fetching is left unvectorised."""
    cdef int cell[WIDE_AREA]
    cdef float right[WIDE_AREA]
    cdef float down[WIDE_AREA]
    cdef float above[2 * WIDE_AREA]
    cdef float below[2 * WIDE_AREA]
    cdef float x, y, column, row, upper, lower, width = columns, last = columns * (rows - 1) - 2
    cdef Py_ssize_t k
    for k in range(WIDE_AREA):
        x = grid.x + grid.step.a * ACROSS[k] + grid.step.b * DOWN[k]
        y = grid.y + grid.step.c * ACROSS[k] + grid.step.d * DOWN[k]
        column, row = <int>x, <int>y
        cell[k], right[k], down[k] = <int>min(max(row * width + column, <float>0), last), x - column, y - row
    for k in range(WIDE_AREA):
        memcpy(&above[2 * k], &tile[cell[k]], 2 * sizeof(float))
        memcpy(&below[2 * k], &tile[cell[k] + columns], 2 * sizeof(float))
    for k in range(WIDE_AREA):
        upper = above[2 * k] + right[k] * (above[2 * k + 1] - above[2 * k])
        lower = below[2 * k] + right[k] * (below[2 * k + 1] - below[2 * k])
        wide[k] = upper + down[k] * (lower - upper)


cdef void slide(const float *tile, float x, float y, float *patch) noexcept nogil:
    """The upright patch whose first sample is at (x, y) in the tile, both from 0 to under 2 * REACH."""
    cdef float rows[AREA + SIDE]
    cdef float right = x - <int>x, down = y - <int>y
    cdef const float *at = &tile[<int>y * TILE_SIDE + <int>x]
    cdef Py_ssize_t i, j
    for i in range(SIDE + 1):
        for j in range(SIDE):
            rows[i * SIDE + j] = at[j] + right * (at[j + 1] - at[j])
        at += TILE_SIDE
    for i in range(AREA):
        patch[i] = rows[i] + down * (rows[i + SIDE] - rows[i])


cdef void mask(Picture picture, const Grid *grid, float margin, float *weights) noexcept nogil:
    """Zeroes the weights of the samples that are not at least `margin` steps inside the image."""
    cdef float half = <float>0.5 * (SIDE - 1), right = picture.width - 1, bottom = picture.height - 1, x, y
    cdef float across = fabsf(grid.step.a) + fabsf(grid.step.b), down = fabsf(grid.step.c) + fabsf(grid.step.d)
    if min(grid.x, right - grid.x) > (half + margin) * across and min(grid.y, bottom - grid.y) > (half + margin) * down:
        return
    cdef int i, j
    for i in range(SIDE):
        for j in range(SIDE):
            x = grid.x + grid.step.a * (j - half) + grid.step.b * (i - half)
            y = grid.y + grid.step.c * (j - half) + grid.step.d * (i - half)
            if min(x, right - x) < margin * across or min(y, bottom - y) < margin * down:
                weights[i * SIDE + j] = 0
