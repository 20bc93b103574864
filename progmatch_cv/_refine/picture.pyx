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
        cdef float line[LARGEST_TILE * MOST_TAPS * MOST_CHANNELS]
        cdef int count = columns * cells.taps, row, tap, y, k
        cdef int start = min(max(0, (cells.gap - 1 - cells.left) // cells.gap), count - 1)
        cdef int stop = min(max(start + 1, (self.width - cells.left + cells.gap - 1) // cells.gap), count)
        cdef int x = min(max(cells.left + start * cells.gap, 0), self.width - 1)
        cdef float *sums
        for row in range(rows):
            sums = &tile[row * columns] if cells.taps == self.channels == 1 else &line[0]
            for tap in range(cells.taps):
                y = min(max(cells.top + (row * cells.taps + tap) * cells.gap, 0), self.height - 1)
                self.add_row(y, x, cells.gap, stop - start, tap == 0, &sums[start * self.channels])
            if self.channels > 1:
                to_grey(sums, self.channels, start, stop)
            for k in range(start):
                sums[k] = sums[start]
            for k in range(stop, count):
                sums[k] = sums[stop - 1]
            if sums == &line[0]:
                add_taps(sums, cells.taps, columns, &tile[row * columns])

    cdef inline void add_row(self, int y, int x, int gap, int count, bint is_first, float *line) noexcept nogil:
        cdef const char *at = self.pixels + y * self.row_stride + x * self.column_stride
        if self.depth == BYTES:
            add_pixels(self, <const uint8_t *>at, gap, count, is_first, line)
        elif self.depth == WORDS:
            add_pixels(self, <const uint16_t *>at, gap, count, is_first, line)
        elif self.depth == SINGLES:
            add_pixels(self, <const float *>at, gap, count, is_first, line)
        else:
            add_pixels(self, <const double *>at, gap, count, is_first, line)


cdef inline void add_pixels(
    Picture picture, const Pixel *at, int gap, int count, bint is_first, float *line
) noexcept nogil:
    cdef Py_ssize_t size = sizeof(Pixel), channels = picture.channels, k, channel
    cdef Py_ssize_t step = gap * picture.column_stride // size, channel_step = picture.channel_stride // size
    if step == channels and (channels == 1 or channel_step == 1):  # one run of memory, which vectorises
        for k in range(count * channels):
            line[k] = <float>at[k] if is_first else line[k] + <float>at[k]
        return
    for channel in range(channels):
        for k in range(count):
            line[k * channels + channel] = (
                (<float>0 if is_first else line[k * channels + channel]) + <float>at[k * step + channel * channel_step]
            )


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
