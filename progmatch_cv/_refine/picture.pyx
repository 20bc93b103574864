"""Reads small grey tiles from an image where it lies, so that its size and its type cost nothing."""

cimport cython
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy

cdef extern from *:
    """
    #ifdef __GNUC__
    #define pm_prefetch __builtin_prefetch
    #else
    #define pm_prefetch(address) ((void)(address))
    #endif
    """
    void prefetch "pm_prefetch"(const void *address) noexcept nogil

cdef enum:
    BYTES = 1
    WORDS = 2
    SINGLES = 4
    CACHE_LINE = 64
    MOST_TAPS = 3  # along a cell's side

cdef enum:  # in sixteenths, the weights of cv2.cvtColor
    BLUE = 2
    GREEN = 9
    RED = 5

ctypedef fused Pixel:
    uint8_t
    uint16_t
    float
    double


cdef Cells cells_around(float x, float y, float spacing, int gap, int columns, int rows) noexcept nogil:
    """A tile about a point, with cells as near to `spacing` pixels as taps at least `gap` apart allow."""
    cdef Cells cells = Cells(max(1, nearest_integer(spacing / gap)), gap, 0, 0)
    if cells.taps > MOST_TAPS:  # four pixels stand for a large cell, or its cost would grow with its area
        cells.taps, cells.gap = 2, nearest_integer(<float>0.5 * spacing)
    cells.left = nearest_integer(x - <float>0.5 * (columns * cells.taps - 1) * cells.gap)
    cells.top = nearest_integer(y - <float>0.5 * (rows * cells.taps - 1) * cells.gap)
    return cells


cdef inline int nearest_integer(float value) noexcept nogil:
    return <int>(value + (<float>0.5 if value > 0 else <float>-0.5))


@cython.final
cdef class Picture:
    def __init__(self, array):
        """`array` is aligned and (H, W, C), of uint8, uint16, float32 or float64."""
        self.array, self.depth = array, array.itemsize
        self.pixels = <const char *><size_t>array.__array_interface__["data"][0]
        self.row_stride, self.column_stride, self.channel_stride = array.strides
        self.height, self.width, self.channels = array.shape

    cdef void read(self, Cells cells, int columns, int rows, float *tile) noexcept nogil:
        """The sum of each cell. Beyond the image, its edge is repeated."""
        if self.depth == BYTES and self.channels == self.column_stride == pitch(cells) == 1 and (
            0 <= cells.left <= self.width - columns and 0 <= cells.top <= self.height - rows
        ):
            copy_bytes(<const uint8_t *>self.pixels + cells.top * self.row_stride + cells.left, self.row_stride, columns, rows, tile)
        elif self.depth == BYTES:
            read_cells(self, <const uint8_t *>self.pixels, cells, columns, rows, tile)
        elif self.depth == WORDS:
            read_cells(self, <const uint16_t *>self.pixels, cells, columns, rows, tile)
        elif self.depth == SINGLES:
            read_cells(self, <const float *>self.pixels, cells, columns, rows, tile)
        else:
            read_cells(self, <const double *>self.pixels, cells, columns, rows, tile)


cdef inline void copy_bytes(const uint8_t *pixels, Py_ssize_t stride, Py_ssize_t columns, int rows, float *tile) noexcept nogil:
    """The commonest tile: grey bytes, one to a cell, inside the image. Packed first, they convert in one long loop."""
    cdef uint8_t packed[LARGEST_TILE * LARGEST_TILE]
    cdef Py_ssize_t row, k
    for row in range(rows):
        memcpy(&packed[row * columns], pixels + row * stride, columns)
    for k in range(rows * columns):
        tile[k] = packed[k]


cdef void read_cells(
    Picture picture, const Pixel *pixels, Cells cells, Py_ssize_t columns, int rows, float *tile
) noexcept nogil:
    cdef float line[LARGEST_TILE * MOST_TAPS]
    cdef Py_ssize_t size = sizeof(Pixel), count = columns * cells.taps, row, tap, y, k
    cdef Py_ssize_t right = picture.column_stride // size, down = picture.row_stride // size
    cdef Py_ssize_t channel = picture.channel_stride // size
    # The taps of a row that lie in the image; at least one.
    cdef Py_ssize_t start = min(max(0, (cells.gap - 1 - cells.left) // cells.gap), count - 1)
    cdef Py_ssize_t stop = min(max(start + 1, (picture.width - cells.left + cells.gap - 1) // cells.gap), count)
    cdef float *sums
    pixels += min(max(cells.left + start * cells.gap, 0), picture.width - 1) * right
    if 0 < cells.gap * picture.column_stride <= CACHE_LINE:  # waiting row by row would double a large image's time
        for row in range(rows * cells.taps):
            y = min(max(cells.top + row * cells.gap, 0), picture.height - 1)
            prefetch_run(<const char *>&pixels[y * down], (stop - start - 1) * cells.gap * picture.column_stride)
    for row in range(rows):
        sums = &tile[row * columns] if cells.taps == 1 else &line[0]
        for tap in range(cells.taps):
            y = min(max(cells.top + (row * cells.taps + tap) * cells.gap, 0), picture.height - 1)
            if picture.channels > 1:
                add_colour(&pixels[y * down], cells.gap * right, channel, stop - start, tap == 0, &sums[start])
            elif cells.gap * right == 1:  # the constant lets this one vectorise
                add_grey(&pixels[y * down], 1, stop - start, tap == 0, &sums[start])
            else:
                add_grey(&pixels[y * down], cells.gap * right, stop - start, tap == 0, &sums[start])
        for k in range(start):
            sums[k] = sums[start]
        for k in range(stop, count):
            sums[k] = sums[stop - 1]
        if cells.taps == 2:
            for k in range(columns):
                tile[row * columns + k] = line[2 * k] + line[2 * k + 1]
        elif cells.taps == 3:
            for k in range(columns):
                tile[row * columns + k] = line[3 * k] + line[3 * k + 1] + line[3 * k + 2]


cdef inline void prefetch_run(const char *first, Py_ssize_t span) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(span // CACHE_LINE + 1):
        prefetch(first + k * CACHE_LINE)
    prefetch(first + span)


cdef inline void add_grey(
    const Pixel *pixels, Py_ssize_t step, Py_ssize_t count, bint is_first, float *sums
) noexcept nogil:
    cdef Py_ssize_t k
    if is_first:
        for k in range(count):
            sums[k] = <float>pixels[k * step]
    else:
        for k in range(count):
            sums[k] += <float>pixels[k * step]


cdef inline void add_colour(
    const Pixel *pixels, Py_ssize_t step, Py_ssize_t channel, Py_ssize_t count, bint is_first, float *sums
) noexcept nogil:
    cdef Py_ssize_t k
    cdef float grey
    for k in range(count):
        grey = <float>(<int>BLUE * pixels[k * step] + <int>GREEN * pixels[k * step + channel]
                       + <int>RED * pixels[k * step + 2 * channel])
        sums[k] = grey if is_first else sums[k] + grey
