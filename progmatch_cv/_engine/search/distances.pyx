"""True distances and lengths of descriptors."""

from libc.float cimport FLT_MAX
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint8_t

from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .index cimport PM_BITS, PM_FLOATS_L2, ROWS_PER_CHUNK, Kernel, pm_kernel, pm_metric, sum_of_gaps

import numpy as np

from .index import supported_kernels

cdef const pm_kernel *FASTEST = (<Kernel?>supported_kernels()[0]).native  # all give the same sums

cdef struct Job:
    const pm_kernel *kernel
    pm_metric metric
    bint take_root
    const uint8_t *query
    const uint8_t *train
    size_t width, k
    int *nearest
    float *distances


def rank_rows(const uint8_t[:, ::1] query, const uint8_t[:, ::1] train, int[:, ::1] nearest, pm_metric metric,
              bint take_root, Kernel kernel, Team team):
    """Sorts each query's train rows in place, ties to the lower, and returns their distances. -1 is infinitely far."""
    result = np.empty((nearest.shape[0], nearest.shape[1]), np.float32)
    cdef float[:, ::1] distances = result
    cdef Job job = Job(kernel.native, metric, take_root, &query[0, 0], &train[0, 0], query.shape[1], nearest.shape[1],
                       &nearest[0, 0], &distances[0, 0])
    with nogil:
        team.run(rank_some, &job, nearest.shape[0], ROWS_PER_CHUNK)
    return result


cdef void rank_some(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef size_t query, k, slot
    cdef int row
    cdef float distance
    for query in range(start, stop):
        nearest, distances = job.nearest + query * job.k, job.distances + query * job.k
        for k in range(job.k):
            row, slot = nearest[k], k
            distance = INFINITY if row < 0 else between(job, job.query + query * job.width, job.train + row * job.width)
            while slot and (distance < distances[slot - 1] or distance == distances[slot - 1] and row < nearest[slot - 1]):
                nearest[slot], distances[slot], slot = nearest[slot - 1], distances[slot - 1], slot - 1
            nearest[slot], distances[slot] = row, distance


cdef inline float between(const Job *job, const uint8_t *first, const uint8_t *second) noexcept nogil:
    if job.metric == PM_BITS:
        return job.kernel.bit_distance(first, second, job.width)
    cdef double total = sum_of_gaps(job.kernel, <const float *>first, <const float *>second, job.width // sizeof(float), job.metric == PM_FLOATS_L2)
    return min(sqrt(total) if job.take_root else total, FLT_MAX)


def survey_rows(const float[:, ::1] rows):
    """Which rows hold neither NaN nor infinity, and the squared length of the longest of those."""
    result = np.empty(rows.shape[0], np.uint8)
    cdef uint8_t[::1] is_finite = result
    cdef Arena arena = Arena(0)
    cdef const float *zeros = <float *>arena.filled(rows.shape[1] + 1, sizeof(float), 0)
    cdef double length, longest = 0
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.shape[0]):
            length = sum_of_gaps(FASTEST, &rows[row, 0], zeros, rows.shape[1], True)
            is_finite[row] = length < INFINITY
            if is_finite[row]:
                longest = max(longest, length)
    return result, longest
