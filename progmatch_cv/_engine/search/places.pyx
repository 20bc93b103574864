"""The true distances from a query's rows to descriptors that lie scattered over many images."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uintptr_t
from libc.string cimport memcpy

from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .index cimport Kernel
from .kernels cimport PM_BITS, PM_FLOATS_L2, ROWS_PER_CHUNK, pm_kernel, pm_metric, pm_prefetch, sum_of_gaps
from .rows cimport Rows, in_norm

import numpy as np

cdef enum:
    CACHE_LINE = 64

cdef struct Place:
    int image, row

cdef struct Job:
    const pm_kernel *kernel
    pm_metric metric
    int norm
    size_t width, k
    const uint8_t *queries
    const uint8_t **rows  # of each place, or NULL
    Place *places
    float *distances


def sort_places(query, int norm, const uintptr_t[::1] addresses, int[:, :, ::1] places, Kernel kernel, Team team):
    """Sorts each query's (image, row) places by their distances, and returns those. Places of -1 come last.

    Each image's descriptors are like the query's and lie at its address. There is at least one place.
    """
    cdef size_t k = places.shape[1], count = places.shape[0] * k, width = query[0].nbytes, n
    cdef Rows queries = Rows(query, norm), converted
    cdef Arena arena = Arena(0)
    distances = np.empty((queries.count, k), np.float32)
    cdef float[:, ::1] gaps = distances
    cdef uint8_t[:, ::1] gathered
    cdef Job job = Job(kernel.native, queries.metric, norm, queries.width, k, queries.data,
                       <const uint8_t **>arena.take(count, sizeof(void *)), <Place *>&places[0, 0, 0], &gaps[0, 0])
    for n in range(count):
        job.rows[n] = <uint8_t *>addresses[job.places[n].image] + job.places[n].row * width if job.places[n].image >= 0 else NULL
    if queries.memory is not query:  # The kernels take such bytes only in another form.
        gathered = copies = np.zeros((count, width), np.uint8)
        for n in range(count):
            if job.rows[n]:
                memcpy(&gathered[n, 0], job.rows[n], width)
        converted = Rows(copies, norm)
        for n in range(count):
            job.rows[n] = converted.data + n * job.width if job.rows[n] else NULL
    with nogil:
        team.run(sort_some, &job, queries.count, ROWS_PER_CHUNK)
    return distances


cdef void sort_some(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef size_t query, n, slot, line
    cdef Place place
    cdef float distance
    for query in range(start, stop):
        for n in range((query + 1) * job.k, min(query + 2, <size_t>stop) * job.k):
            for line in range(job.width // CACHE_LINE + 1 if job.rows[n] else 0):
                pm_prefetch(job.rows[n] + min(line * CACHE_LINE, job.width - 1))
        for n in range(query * job.k, (query + 1) * job.k):
            place, slot = job.places[n], n
            distance = between(job, job.queries + query * job.width, job.rows[n]) if job.rows[n] else INFINITY
            while slot > query * job.k and distance < job.distances[slot - 1]:
                job.places[slot], job.distances[slot], slot = job.places[slot - 1], job.distances[slot - 1], slot - 1
            job.places[slot], job.distances[slot] = place, distance


cdef inline float between(const Job *job, const uint8_t *first, const uint8_t *second) noexcept nogil:
    if job.metric == PM_BITS:
        return in_norm(job.norm, job.kernel.bit_distance(first, second, job.width))
    return in_norm(job.norm, sum_of_gaps(job.kernel, <const float *>first, <const float *>second, job.width // sizeof(float), job.metric == PM_FLOATS_L2))
