"""The threads of one call. They are joined when it ends, so none survives into a fork."""

from cpython.exc cimport PyErr_CheckSignals

cdef extern from "team.h" nogil:
    pm_team *pm_team_start(int size)
    void pm_team_stop(pm_team *team)
    void pm_team_post(pm_team *team, pm_task task, void *context, int rows, int rows_per_chunk)
    bint pm_team_work(pm_team *team, double seconds)
    void pm_team_cancel(pm_team *team)

# Ctrl-C feels immediate, and taking the GIL this seldom costs nothing.
cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.1


cdef class Team:
    def __cinit__(self, int size):
        self.size = size
        self.native = pm_team_start(size)
        if not self.native:
            raise MemoryError()

    def __dealloc__(self):
        if self.native:
            pm_team_stop(self.native)

    def __enter__(self):
        return self

    def __exit__(self, *details):
        pm_team_stop(self.native)
        self.native = NULL

    cdef int run(self, pm_task task, object context, int rows, int rows_per_chunk, meanwhile=None) except -1:
        """Runs `task` over all rows without the GIL. Its result must not depend on who takes a chunk.

        The caller first calls `meanwhile`, for work that one thread must do, and then joins in.
        """
        cdef bint done = False
        pm_team_post(self.native, task, <void *>context, rows, rows_per_chunk)
        try:
            if meanwhile is not None:
                meanwhile()
            while not done:
                with nogil:
                    done = pm_team_work(self.native, SECONDS_BETWEEN_SIGNAL_CHECKS)
                PyErr_CheckSignals()
        except BaseException:
            with nogil:
                pm_team_cancel(self.native)
            raise
        return 0
