cimport cython
from libc.stdint cimport uint8_t

cdef enum:
    MAX_NEIGHBOURS = 64  # they are listed on the stack

cdef struct Nearest:
    int count
    int index[MAX_NEIGHBOURS]
    float squared_distance[MAX_NEIGHBOURS]

@cython.final
cdef class Subset:
    cdef int size, first_leaf
    cdef const float[:, ::1] all_points
    cdef const int[::1] leaf_start
    cdef int[::1] members
    cdef float[:, ::1] points
    cdef int[:, ::1] ranges
    cdef float[:, ::1] boxes
    cdef void select(self, const uint8_t *is_member) noexcept nogil
    cdef float squared_gap(self, int node, float x, float y) noexcept nogil
    cdef void find_nearest(self, float x, float y, int k, float squared_radius, Nearest *found) noexcept nogil
    cdef bint visit_within(self, float x, float y, float squared_radius, int *marks, int mark) noexcept nogil
    cdef bint any_within(self, float x, float y, float squared_radius) noexcept nogil

@cython.final
cdef class Tree:
    cdef readonly int size
    cdef readonly int[::1] row
    cdef readonly int[::1] index_of
    cdef readonly float[:, ::1] points
    cdef int[::1] leaf_start
    cdef Subset everything
    cdef void split(self, int[:, ::1] by_axis, const float[:, ::1] points, int[::1] spare, uint8_t[::1] is_high) noexcept nogil
