cimport cython

cdef enum:
    LARGEST_TILE = 64  # cells along a side

cdef struct Cells:
    # A lattice of square cells. Each is `taps` by `taps` pixels that lie `gap` apart.
    int taps, gap
    int left, top  # the first pixel of the first cell

@cython.final
cdef class Picture:
    cdef object array
    cdef const char *pixels
    cdef Py_ssize_t row_stride, column_stride, channel_stride
    cdef int width, height, channels, depth
    cdef void read(self, Cells cells, int columns, int rows, float *tile) noexcept nogil

cdef Cells cells_around(float x, float y, float spacing, int gap, int columns, int rows) noexcept nogil


cdef inline int pitch(Cells cells) noexcept nogil:
    return cells.taps * cells.gap


cdef inline float in_cells(Cells cells, float offset) noexcept nogil:
    """From pixels after the first pixel to cells after the first cell's centre."""
    return (offset - <float>0.5 * (cells.taps - 1) * cells.gap) / pitch(cells)
