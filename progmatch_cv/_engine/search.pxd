from libc.stdint cimport int8_t, uint8_t

cdef extern from "kernel.h" nogil:
    ctypedef int (*CodeDistance "pm_distance")(const uint8_t *, const uint8_t *, int) noexcept nogil
    ctypedef struct pm_kernel:
        const char *name
        void (*encode)(const float *, int, int, const float *, float, float *, int8_t *) noexcept nogil
        CodeDistance code_distance
        CodeDistance bit_distance

cdef class Kernel:
    cdef const pm_kernel *native
