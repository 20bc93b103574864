"""Shares whole jobs among a team's threads, where each job is too small to be worth splitting."""

cimport cython

from .team cimport Team

cdef extern from "Python.h" nogil:
    bint Py_IsInitialized()

cdef extern from * nogil:
    """
    #include <stdlib.h>
    static int pm_has_room(size_t bytes) {
        void *volatile trial = malloc(bytes); /* volatile, or the compiler takes success for granted */
        const int has_room = trial != NULL;
        free(trial);
        return has_room;
    }
    """
    bint has_room "pm_has_room"(size_t num_bytes)

cdef enum:
    # Python crashes if it has no memory for a new thread's state. This is ample for that, and for the thread's local variables in libraries.
    ROOM_TO_ENTER_PYTHON = 1 << 20

cdef object NOT_DONE = object()


@cython.final
cdef class Jobs:
    cdef object function, error
    cdef list arguments, results


def map_on_team(function, list arguments, Team team):
    """`function` of each argument. It should release the GIL for most of its time. The first error ends the work and is raised."""
    cdef Jobs jobs = Jobs()
    cdef int count = len(arguments)
    jobs.function, jobs.arguments, jobs.results = function, arguments, [NOT_DONE] * count
    with nogil:
        team.run(run_jobs, <void *>jobs, count, 1)
    for number in range(count):
        if jobs.results[number] is NOT_DONE:  # a helper had no room
            run_job(jobs, number)
    if jobs.error is not None:
        raise jobs.error
    return jobs.results


cdef void run_jobs(void *context, int start, int stop, int worker) noexcept nogil:
    # A daemon thread's team can outlive Python, and asking for the GIL would then crash.
    if Py_IsInitialized() and (worker == 0 or has_room(ROOM_TO_ENTER_PYTHON)):
        with gil:
            run_job(<Jobs>context, start)


cdef void run_job(Jobs jobs, int number) noexcept:
    try:
        if jobs.error is None:
            jobs.results[number] = jobs.function(jobs.arguments[number])
    except BaseException as error:
        if jobs.error is None:
            jobs.error = error
