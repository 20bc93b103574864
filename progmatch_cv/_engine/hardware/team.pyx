"""The threads of one call."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

cdef extern from "team.h" nogil:
    pm_team *pm_team_start(int size)
    void pm_team_dismiss(pm_team *team)
    void pm_team_stop(pm_team *team)
    void pm_team_post(pm_team *team, pm_task task, void *context, int rows, int rows_per_chunk)
    bint pm_team_work(pm_team *team, double deadline)
    void pm_team_cancel(pm_team *team)
    void pm_team_put_aside(pm_team *team, pm_task task, void *context, int rows, int rows_per_chunk)
    void pm_team_finish_aside(pm_team *team)
    double pm_clock()
    void pm_do_once(int *state, Work work, void *argument)

# Ctrl-C feels immediate, and taking the GIL this seldom costs nothing.
cdef double SECONDS_BETWEEN_LOOKS = 0.1


cdef void do_once(int *state, Work work, void *argument) noexcept nogil:
    """See pm_do_once in team.h."""
    pm_do_once(state, work, argument)


@cython.final
cdef class Team:
    """Only the main thread sees Ctrl-C. Others end their work with InterruptedError once `stop` is set."""

    def __cinit__(self, int size, stop=None):
        self.size, self.stop, self.next_look = size, stop, pm_clock() + SECONDS_BETWEEN_LOOKS
        self.native = pm_team_start(size)
        if not self.native:
            raise MemoryError()

    def __dealloc__(self):
        if self.native:
            pm_team_stop(self.native)

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.close()

    def close(self):
        """Cython code calls it under `finally`, because its `with` crashes if there is no memory for a traceback."""
        pm_team_stop(self.native)
        self.native = NULL

    def raise_if_stopped(self):
        if self.stop is not None and self.stop.is_set():
            raise InterruptedError("the call was asked to stop")

    cdef int run(self, pm_task task, void *context, int rows, int rows_per_chunk) except -1 nogil:
        """Runs `task` over all rows. Its result must not depend on who takes a chunk. Call it without the GIL."""
        if 0 < rows <= rows_per_chunk:  # Posting it would take the others' cache lines for nothing.
            task(context, 0, rows, 0)
            return self.heed_interrupts()
        pm_team_post(self.native, task, context, rows, rows_per_chunk)
        while not pm_team_work(self.native, self.next_look):
            self.heed_interrupts()
        return 0

    cdef void put_aside(self, pm_task task, void *context, int rows, int rows_per_chunk) noexcept nogil:
        """A short task for the threads that are idle. Its memory must last until `finish_aside`."""
        pm_team_put_aside(self.native, task, context, rows, rows_per_chunk)

    cdef void finish_aside(self) noexcept nogil:
        pm_team_finish_aside(self.native)

    cdef void dismiss(self) noexcept nogil:
        pm_team_dismiss(self.native)

    cdef int heed_interrupts(self) except -1 nogil:
        if pm_clock() < self.next_look:
            return 0
        with gil:
            try:
                PyErr_CheckSignals()
                self.raise_if_stopped()
            except BaseException:
                with nogil:
                    pm_team_cancel(self.native)
                raise
        self.next_look = pm_clock() + SECONDS_BETWEEN_LOOKS
        return 0
