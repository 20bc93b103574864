"""True distances and lengths of descriptors."""

from libc.math cimport INFINITY

from .kernels cimport PM_BITS, PM_FLOATS_L2, ROWS_PER_CHUNK, pm_kernel, pm_metric, sum_of_gaps
from .rows cimport L2, in_norm

import numpy as np

from .index import supported_kernels

cdef const pm_kernel *FASTEST = (<Kernel?>supported_kernels()[0]).native  # all give the same sums

cdef struct Job:
    const pm_kernel *kernel
    pm_metric metric
    int norm
    const uint8_t *query
    const uint8_t *train
    size_t width, k
    int *nearest
    float *distances


cdef int rank_rows(Rows query, Rows train, int k, int *nearest, float *distances, Kernel kernel, Team team) except -1 nogil:
    """Measures each query's k train rows, and sorts them in place, ties to the lower. -1 is infinitely far."""
    cdef Job job = Job(kernel.native, query.metric, query.norm, query.data, train.data, query.width, k, nearest, distances)
    return team.run(rank_some, &job, query.count, ROWS_PER_CHUNK)


cdef int rank_rows_aside(Rows query, Rows train, int k, int *nearest, float *distances, Kernel kernel, Arena arena, Team team) except -1 nogil:
    """The same, where the results are not needed before `team.finish_aside`."""
    cdef Job *job = <Job *>arena.take(1, sizeof(Job))
    job[0] = Job(kernel.native, query.metric, query.norm, query.data, train.data, query.width, k, nearest, distances)
    team.put_aside(rank_some, job, query.count, ROWS_PER_CHUNK)
    return 0


cdef void rank_some(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef size_t query, k, slot
    cdef int row
    cdef float distance
    for query in range(start, stop):
        nearest, distances = job.nearest + query * job.k, job.distances + query * job.k
        for k in range(job.k):
            row, slot = nearest[k], k
            distance = INFINITY if row < 0 else in_norm(job.norm, between(job, job.query + query * job.width, job.train + row * job.width))
            while slot and (distance < distances[slot - 1] or distance == distances[slot - 1] and row < nearest[slot - 1]):
                nearest[slot], distances[slot], slot = nearest[slot - 1], distances[slot - 1], slot - 1
            nearest[slot], distances[slot] = row, distance


cdef inline double between(const Job *job, const uint8_t *first, const uint8_t *second) noexcept nogil:
    if job.metric == PM_BITS:
        return job.kernel.bit_distance(first, second, job.width)
    return sum_of_gaps(job.kernel, <const float *>first, <const float *>second, job.width // sizeof(float), job.metric == PM_FLOATS_L2)


cdef struct Survey:
    const float *rows
    const float *zeros
    size_t width
    uint8_t *is_finite
    double *longest  # of each chunk


cdef double survey_rows(Rows rows, uint8_t *is_finite, Team team) except -1:
    """Marks the rows of floats that hold neither NaN nor infinity. Returns the squared length of the longest of those."""
    cdef int chunks = rows.count // ROWS_PER_CHUNK + 1, chunk
    cdef Arena arena = Arena(rows.width + chunks * sizeof(double) + 256)
    cdef Survey survey = Survey(<float *>rows.data, <float *>arena.filled(rows.width, 1, 0), rows.given_width, is_finite,
                                <double *>arena.filled(chunks, sizeof(double), 0))
    cdef double longest = 0
    with nogil:
        team.run(survey_some, &survey, rows.count, ROWS_PER_CHUNK)
    for chunk in range(chunks):
        longest = max(longest, survey.longest[chunk])
    return longest


cdef void survey_some(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Survey *survey = <Survey *>context
    cdef double length, longest = 0
    cdef int row
    for row in range(start, stop):
        length = sum_of_gaps(FASTEST, survey.rows + row * survey.width, survey.zeros, survey.width, True)
        survey.is_finite[row] = length < INFINITY
        if length < INFINITY:
            longest = max(longest, length)
    survey.longest[start // ROWS_PER_CHUNK] = longest


def finite_rows(descriptors):
    result = np.ones(len(descriptors), np.uint8)
    cdef uint8_t[::1] is_finite = result
    if len(descriptors) and descriptors.dtype != np.uint8:
        survey_rows(Rows(descriptors, L2), &is_finite[0], Team(1))
    return result.view(bool)
