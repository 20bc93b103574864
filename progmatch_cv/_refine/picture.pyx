"""Reads small grey tiles from an image where it lies, so that its size and its type cost nothing."""

cimport cython
from libc.stdint cimport uint8_t, uint16_t

cdef enum:
    BYTES = 1
    WORDS = 2
    SINGLES = 4
    MOST_TAPS = 4  # along a cell's side; a larger cell leaves pixels out
    MOST_CHANNELS = 4

ctypedef fused Pixel:
    uint8_t
    uint16_t
    float
    double

cdef float BLUE = 0.114, GREEN = 0.587, RED = 0.299  # as cv2.cvtColor weighs them


cdef Cells cells_around(float x, float y, float spacing, int columns, int rows) noexcept nogil:
    """A tile about a point, with cells of as near to `spacing` pixels as whole pixels allow."""
    cdef Cells cells
    cells.gap = 1 + <int>(spacing / (MOST_TAPS + <float>0.5))
    cells.taps = min(max(1, <int>(spacing / cells.gap + <float>0.5)), <int>MOST_TAPS)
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
        if self.depth == BYTES:
            read_cells(self, <const uint8_t *>self.pixels, cells, columns, rows, tile)
        elif self.depth == WORDS:
            read_cells(self, <const uint16_t *>self.pixels, cells, columns, rows, tile)
        elif self.depth == SINGLES:
            read_cells(self, <const float *>self.pixels, cells, columns, rows, tile)
        else:
            read_cells(self, <const double *>self.pixels, cells, columns, rows, tile)


cdef void read_cells(
    Picture picture, const Pixel *pixels, Cells cells, Py_ssize_t columns, int rows, float *tile
) noexcept nogil:
    cdef float line[LARGEST_TILE * MOST_TAPS * MOST_CHANNELS]
    cdef Py_ssize_t size = sizeof(Pixel), channels = picture.channels, count = columns * cells.taps, row, tap, y, k
    cdef Py_ssize_t step = cells.gap * picture.column_stride // size, channel_step = picture.channel_stride // size
    cdef Py_ssize_t row_step = picture.row_stride // size
    # The taps of a row that lie in the image; at least one.
    cdef Py_ssize_t start = min(max(0, (cells.gap - 1 - cells.left) // cells.gap), count - 1)
    cdef Py_ssize_t stop = min(max(start + 1, (picture.width - cells.left + cells.gap - 1) // cells.gap), count)
    cdef bint is_direct = cells.taps == 1 and channels == 1
    cdef float *sums
    pixels += min(max(cells.left + start * cells.gap, 0), picture.width - 1) * (picture.column_stride // size)
    for row in range(rows):
        sums = &tile[row * columns] if is_direct else &line[0]
        for tap in range(cells.taps):
            y = min(max(cells.top + (row * cells.taps + tap) * cells.gap, 0), picture.height - 1)
            if step == channels and (channels == 1 or channel_step == 1):
                add_run(&pixels[y * row_step], (stop - start) * channels, tap == 0, &sums[start * channels])
            else:
                for k in range(channels):
                    add_spaced(&pixels[y * row_step + k * channel_step], step, stop - start, tap == 0,
                               &sums[start * channels + k], channels)
        if channels > 1:
            to_grey(sums, channels, start, stop)
        for k in range(start):
            sums[k] = sums[start]
        for k in range(stop, count):
            sums[k] = sums[stop - 1]
        if not is_direct:
            add_taps(sums, cells.taps, columns, &tile[row * columns])


cdef inline void add_run(const Pixel *values, Py_ssize_t count, bint is_first, float *sums) noexcept nogil:
    cdef Py_ssize_t k
    if is_first:
        for k in range(count):
            sums[k] = <float>values[k]
    else:
        for k in range(count):
            sums[k] += <float>values[k]


cdef inline void add_spaced(
    const Pixel *values, Py_ssize_t step, Py_ssize_t count, bint is_first, float *sums, Py_ssize_t sums_step
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        sums[k * sums_step] = (<float>0 if is_first else sums[k * sums_step]) + <float>values[k * step]


cdef inline void to_grey(float *line, Py_ssize_t channels, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef float blue = BLUE, green = GREEN, red = RED
    cdef Py_ssize_t k
    for k in range(start, stop):
        line[k] = blue * line[k * channels] + green * line[k * channels + 1] + red * line[k * channels + 2]


cdef inline void add_taps(const float *line, int taps, Py_ssize_t columns, float *sums) noexcept nogil:
    """Written out, as only constant strides vectorise."""
    cdef Py_ssize_t k
    if taps == 1:
        for k in range(columns):
            sums[k] = line[k]
    elif taps == 2:
        for k in range(columns):
            sums[k] = line[2 * k] + line[2 * k + 1]
    elif taps == 3:
        for k in range(columns):
            sums[k] = line[3 * k] + line[3 * k + 1] + line[3 * k + 2]
    else:
        for k in range(columns):
            sums[k] = (line[4 * k] + line[4 * k + 1]) + (line[4 * k + 2] + line[4 * k + 3])
