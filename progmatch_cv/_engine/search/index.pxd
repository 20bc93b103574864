cimport cython

from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .kernels cimport pm_index, pm_kernel, pm_search
from .rows cimport Rows

cdef class Kernel:
    cdef const pm_kernel *native

@cython.final
cdef class Index:
    cdef pm_index native
    cdef Rows rows
    cdef Index basis
    cdef Arena arena
    cdef void project(self, Rows codes, const int *chosen, int count, void *sketches) noexcept

cdef const pm_index *sample_index(const pm_index *index, int count, Arena arena, Team team) except NULL nogil
cdef int find_top_k(pm_search search, int count, Arena arena, Team team) except -1 nogil
cdef int find_top_k_aside(pm_search search, int count, Arena arena, Team team) except -1 nogil
cdef void convert_to_norm(int norm, float *distances, size_t count) noexcept nogil
