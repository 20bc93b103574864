"""Shares whole jobs among a team's threads, where each job is too small to be worth splitting."""

cimport cython

from .team cimport Team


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


cdef void run_jobs(void *context, int start, int stop, int worker) noexcept with gil:
    cdef Jobs jobs = <Jobs>context
    try:
        if jobs.error is None:
            jobs.results[start] = jobs.function(jobs.arguments[start])
    except BaseException as error:
        if jobs.error is None:
            jobs.error = error
