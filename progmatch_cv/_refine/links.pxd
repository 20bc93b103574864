# A match as refinement sees it. A row of nine float32 has the same layout.

from libc.math cimport sqrtf

from .._engine.geometry.linear cimport Linear, determinant, squared_entries

cdef struct Link:
    float x, y  # in image 1
    float u, v  # in image 2
    Linear map
    float map_error  # how far off each of its entries may be, as a share of its zoom


cdef inline bint is_plausible(const Linear *map) noexcept nogil:
    """Finite, with a zoom of less than 100 either way and a slant of less than 85 degrees."""
    cdef float area = abs(determinant(map))
    return <float>1e-4 < area < <float>1e4 and squared_entries(map) < <float>12 * area


cdef inline float magnification(const Linear *map) noexcept nogil:
    """How many pixels of image 2 span a pixel of the coarser image."""
    return max(<float>1, sqrtf(abs(determinant(map))))
