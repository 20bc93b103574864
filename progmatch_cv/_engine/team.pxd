cdef extern from "team.h" nogil:
    ctypedef struct pm_team
    ctypedef void (*pm_task)(void *context, int start, int stop, int worker) noexcept nogil

cdef enum:
    # Tens of microseconds of geometry: worth a hand-over, and small enough to balance.
    KEYPOINTS_PER_CHUNK = 64

cdef class Team:
    cdef pm_team *native
    cdef readonly int size
    cdef int run(self, pm_task task, object context, int rows, int rows_per_chunk, meanwhile=*) except -1
