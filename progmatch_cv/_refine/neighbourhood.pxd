cimport cython

from .._engine.geometry.neighbours cimport Subset, Tree
from .._engine.hardware.arena cimport Arena
from .links cimport Link

cdef enum:
    PEERS = 16

@cython.final
cdef class Neighbourhood:
    cdef Arena arena
    cdef Tree tree
    cdef Subset everything
    cdef const float[:, ::1] links
    cdef float grain
    cdef int find_peers(self, const Link *link, const Link **peers) noexcept nogil
    cdef float strictness(self, float squared_way) noexcept nogil
