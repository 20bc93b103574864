"""Work that is done match by match, and the threads that share it out."""

from .._engine.hardware.team cimport Team

from .._engine.hardware.cores import available_cores

cdef enum:
    MATCHES_PER_CHUNK = 8  # tens of microseconds
    MATCHES_PER_THREAD = 120  # with fewer, starting a thread costs more than it saves


cdef class Job:
    cdef void do(self, int row) noexcept nogil:
        """Writes only its own row, and reads nothing that another row writes."""


cdef void do_rows(void *job, int start, int stop, int worker) noexcept nogil:
    cdef int row
    for row in range(start, stop):
        (<Job>job).do(row)


def start_team(num_threads, num_matches):
    return Team(max(1, min(num_matches // MATCHES_PER_THREAD, num_threads or available_cores())))


def run(Job job, int rows, Team team):
    with nogil:
        team.run(do_rows, <void *>job, rows, MATCHES_PER_CHUNK)
