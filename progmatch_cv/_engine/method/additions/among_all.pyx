"""What a mask or a window hides from a query: how near the other train rows come, and how many rows it leaves."""

from libc.math cimport sqrtf
from libc.stdint cimport uint8_t

from ...geometry.sorting cimport ranked
from ...search.index cimport find_top_k, sample_index
from ...search.kernels cimport pm_count_allowed, pm_index, pm_search

cdef enum:
    RANK = 4  # The search is fastest for this k.
    # Under windows no step may compare all pairs. So the queries are compared with this many train rows, and a few with all.
    SAMPLED_ROWS = 512
    CALIBRATING_QUERIES = 128
    MOST_EXACT_ROWS = 1024  # Up to here, those two searches would save little.
    QUERIES_PER_CHUNK = 128

cdef struct Counting:
    const Candidates *candidates
    const int *chosen
    int *counts


cdef float *measure_among_all(const Candidates *c, const int *chosen, int count, Arena arena, Team team) except NULL nogil:
    """For each chosen query row, the distance to its RANK-th nearest of all train rows. Under windows, an estimate for large images.

    That row is nearer than the RANK-th of a sample, by a factor that depends on the descriptors. A few queries measure the factor.
    The rows are chosen in tree order, so those few are even over the image.
    """
    if not c.codes.windows or c.train.size <= MOST_EXACT_ROWS or count <= 2 * CALIBRATING_QUERIES:
        return distances_at_rank(c, c.codes.index, chosen, count, arena, team)
    cdef float *distances = distances_at_rank(c, sample_index(c.codes.index, SAMPLED_ROWS, arena, team), chosen, count, arena, team)
    cdef int[CALIBRATING_QUERIES] few
    cdef int n
    for n in range(CALIBRATING_QUERIES):
        few[n] = chosen[<long long>n * count // CALIBRATING_QUERIES]
    cdef float *ratios = distances_at_rank(c, c.codes.index, few, CALIBRATING_QUERIES, arena, team)
    for n in range(CALIBRATING_QUERIES):
        ratios[n] /= max(<float>1, distances[<long long>n * count // CALIBRATING_QUERIES])
    cdef float factor = ranked(ratios, CALIBRATING_QUERIES, CALIBRATING_QUERIES // 2)
    for n in range(count):
        distances[n] *= factor
    return distances


cdef float *distances_at_rank(const Candidates *c, const pm_index *index, const int *chosen, int count, Arena arena, Team team) except NULL nogil:
    cdef int k = min(<int>RANK, index.rows), n
    cdef float *distances = <float *>arena.take(count, sizeof(float))
    cdef pm_search search = pm_search(index, c.codes.query, chosen, NULL, k, NULL, <int *>arena.take(c.query.size, k * sizeof(int)),
                                      <float *>arena.take(c.query.size, k * sizeof(float)), NULL, NULL, NULL, NULL)
    find_top_k(search, count, arena, team)
    for n in range(count):
        distances[n] = sqrtf(search.distances[<size_t>chosen[n] * k + k - 1])
    return distances


cdef int *count_allowed(const Candidates *c, const int *chosen, int count, Arena arena, Team team) except NULL nogil:
    """For each chosen query row, how many train rows it may match."""
    cdef Counting job = Counting(c, chosen, <int *>arena.take(count, sizeof(int)))
    team.run(count_some, &job, count, QUERIES_PER_CHUNK)
    return job.counts


cdef void count_some(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Counting *job = <Counting *>context
    cdef const Candidates *c = job.candidates
    cdef const uint8_t *mask
    cdef int n, column, allowed
    for n in range(start, stop):
        mask, allowed = c.codes.mask + <size_t>job.chosen[n] * c.train.size if c.codes.mask else NULL, 0
        if c.codes.windows:
            allowed = pm_count_allowed(c.codes.windows, job.chosen[n], mask)
        else:
            for column in range(c.train.size):
                allowed += mask[column] != 0
        job.counts[n] = allowed
