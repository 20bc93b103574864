cimport cython

from .._refine.links cimport Link

cdef enum:
    NEIGHBOURS = 12

cdef struct Match:
    # A row of float32 in the columns of table.py has the same layout.
    Link link
    float correlation  # of its two patches; 0 where only descriptors vouch for it, and NaN for no match
    float error  # the standard deviation of its train point in the worst direction, in pixels of the coarser image
    float confidence  # the matcher's, for a seed that it backs; otherwise 0

cdef struct Tolerance:
    float near  # pixels of image 2
    float bending  # a share of the way

cdef struct Neighbours:
    # The matches round a point, nearest first, and where each would put it.
    int count
    const Match *match[NEIGHBOURS]
    float u[NEIGHBOURS]
    float v[NEIGHBOURS]
    float variance[NEIGHBOURS]


@cython.final
cdef class Lattice:
    cdef readonly object table
    cdef readonly int rows, columns, side
    cdef Match *matches
    cdef void find_neighbours(self, float x, float y, int reach, Tolerance tolerance, Neighbours *found) noexcept nogil


cdef float agreement(const Neighbours *around, int k, const Link *link) noexcept nogil
cdef Link fit_surface(const Neighbours *around, const float *shares, float x, float y) noexcept nogil
