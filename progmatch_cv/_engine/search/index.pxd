cimport cython
from libc.stdint cimport int8_t, uint8_t, uint16_t, uint64_t

from ..hardware.arena cimport Arena
from ..hardware.team cimport Team, pm_task

cdef extern from "kernel.h" nogil:
    ctypedef int (*CodeDistance "pm_distance")(const uint8_t *, const uint8_t *, int) noexcept nogil
    ctypedef struct pm_kernel:
        const char *name
        void (*encode)(const float *, int, int, const float *, float, float *, int8_t *) noexcept nogil
        CodeDistance code_distance
        CodeDistance bit_distance

cdef extern from "top_k.h" nogil:
    enum: PM_PANEL, PM_BLOCK, PM_ALIGN, PM_NEVER
    ctypedef enum pm_metric: PM_CODES, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2
    ctypedef struct pm_index:
        const pm_kernel *kernel
        pm_metric metric
        int rows, width
        uint8_t *panels
        uint16_t *terms
    ctypedef struct pm_search:
        const pm_index *index
        const uint8_t *queries
        const int *chosen
        const uint8_t *mask
        int k
        uint64_t *heaps
        int *nearest
        float *distances

cdef struct Chores:  # other work for the team, which is handed out before the search's own
    pm_task task
    void *context
    int count

cdef class Kernel:
    cdef const pm_kernel *native

@cython.final
cdef class Index:
    cdef pm_index native
    cdef const uint8_t[:, ::1] rows
    cdef readonly Arena arena

cdef int find_top_k(pm_search search, int count, uint16_t *column_best, Chores chores, Arena arena, Team team) except -1 nogil
