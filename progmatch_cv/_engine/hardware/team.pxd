cimport cython

cdef extern from "team.h" nogil:
    ctypedef struct pm_team
    ctypedef void (*pm_task)(void *context, int start, int stop, int worker) noexcept nogil

ctypedef void (*Work)(void *argument) noexcept nogil

cdef void do_once(int *state, Work work, void *argument) noexcept nogil

cdef enum:
    # Tens of microseconds of geometry: worth a hand-over, and small enough to balance.
    KEYPOINTS_PER_CHUNK = 32

@cython.final
cdef class Team:
    cdef pm_team *native
    cdef readonly int size
    cdef object stop
    cdef double next_look
    cdef int run(self, pm_task task, void *context, int rows, int rows_per_chunk) except -1 nogil
    cdef void put_aside(self, pm_task task, void *context, int rows, int rows_per_chunk) noexcept nogil
    cdef void finish_aside(self) noexcept nogil
    cdef void dismiss(self) noexcept nogil
    cdef int heed_interrupts(self) except -1 nogil
