"""Shares whole jobs among a team's threads, where each job is too small to be worth splitting."""

cimport cython

from .team cimport Team

cdef extern from "Python.h" nogil:
    bint Py_IsInitialized()


@cython.final
cdef class Jobs:
    cdef object function, error
    cdef list arguments, results


def map_on_team(function, list arguments, Team team):
    """`function` of each argument. It should release the GIL for most of its time. The first error ends the work and is raised."""
    cdef Jobs jobs = Jobs()
    cdef int count = len(arguments)
    jobs.function, jobs.arguments, jobs.results = function, arguments, [None] * count
    with nogil:
        team.run(run_jobs, <void *>jobs, count, 1)
    if jobs.error is not None:
        raise jobs.error
    return jobs.results


cdef void run_jobs(void *context, int start, int stop, int worker) noexcept nogil:
    if Py_IsInitialized():  # A daemon thread's team can outlive Python, and asking for the GIL would then crash.
        with gil:
            run_job(<Jobs>context, start)


cdef void run_job(Jobs jobs, int number) noexcept:
    try:
        if jobs.error is None:
            jobs.results[number] = jobs.function(jobs.arguments[number])
    except BaseException as error:
        if jobs.error is None:
            jobs.error = error
