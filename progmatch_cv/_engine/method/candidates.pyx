"""The top-k descriptor candidates of each query keypoint."""

from libc.math cimport INFINITY
from libc.stdint cimport uint16_t

from ..geometry.sorting cimport ranked
from ..search.index cimport Chores, find_top_k, pm_search
from .settings cimport NONE

cdef enum:
    # Only seeds need a search of the whole train image; growth looks near a predicted position. So of
    # many keypoints only some are searched for: as many as this budget of pairs pays for, but no fewer
    # than an eighth, up to a limit, so that small objects still get seeds.
    SEARCHED_PAIRS = 32000000
    SEARCHED_SHARE = 8
    LEAST_SEARCHED = 2048
    MOST_SHARED = 8192
    SAMPLE_SIZE = 128  # enough for a median distance
    STRIDE = 7919  # a prime, so that sampled pairs of rows have nothing to do with each other


cdef int find_candidates(Candidates *found, Layout query, Layout train, Codes codes, const Options *options,
                         Arena arena, Team team) except -1 nogil:
    """Builds the layouts beside the search."""
    cdef int size = query.size, k = max(options.num_candidates, 2), n  # the ratio test needs a second
    cdef int count = max(SEARCHED_PAIRS // train.size, LEAST_SEARCHED, min(size // SEARCHED_SHARE, MOST_SHARED))
    cdef void *layouts[2]
    layouts[0], layouts[1] = <void *>query, <void *>train
    if options.as_printed or not options.progressive or count >= size:
        count = size
    else:
        team.run(build_layouts, layouts, 2, 1)
    cdef int *chosen = <int *>arena.take(count, sizeof(int))
    for n in range(count):  # a sample in tree order is even over the image
        chosen[n] = n if count == size else query.keypoints.tree.row[<long long>n * size // count]
    cdef pm_search search = pm_search(codes.index, codes.query, chosen, codes.mask, k, NULL,
                                      <int *>arena.filled(size, k * sizeof(int), NONE), <float *>arena.take(size, k * sizeof(float)))
    cdef uint16_t *column_best = <uint16_t *>arena.filled(train.size, sizeof(uint16_t), -1)
    find_top_k(search, count, column_best, Chores(build_layouts, &layouts[0], 2), arena, team)
    found.query, found.train, found.codes, found.k = &query.keypoints, &train.keypoints, codes, k
    cdef float *rivals = take_into_tree_order(found, &search, column_best, arena)
    if not options.as_printed:
        measure_descriptors(found, rivals)
    return 0


cdef void build_layouts(void *layouts, int side, int stop, int worker) noexcept nogil:
    (<Layout>(<void **>layouts)[side]).build()


cdef float *take_into_tree_order(Candidates *c, const pm_search *search, const uint16_t *column_best, Arena arena) except NULL nogil:
    """Returns the rival distances, which are infinite where there is no rival."""
    cdef int *nearest = <int *>arena.take(c.query.size, c.k * sizeof(int))
    cdef float *distances = <float *>arena.take(c.query.size, c.k * sizeof(float))
    cdef float *rivals = <float *>arena.take(c.query.size, sizeof(float))
    cdef float *least = <float *>arena.take(c.train.size, sizeof(float))
    cdef int i, j, rank
    cdef size_t source, target
    c.nearest, c.distances, c.rival_distance, c.least_distance_to, c.num_searched = nearest, distances, rivals, least, 0
    for j in range(c.train.size):
        least[j] = c.codes.unit * sqrtf(column_best[c.train.tree.row[j]])
    for i in range(c.query.size):
        source, target, rivals[i] = <size_t>c.query.tree.row[i] * c.k, <size_t>i * c.k, INFINITY
        for rank in range(c.k):
            j = search.nearest[source + rank]
            nearest[target + rank] = NONE if j < 0 else c.train.tree.index_of[j]
            distances[target + rank] = INFINITY if j < 0 else c.codes.unit * sqrtf(search.distances[source + rank])
            if j >= 0 and c.train.site[nearest[target + rank]] != c.train.site[nearest[target]]:
                rivals[i] = min(rivals[i], distances[target + rank])
        c.num_searched += nearest[target] != NONE
    return rivals


cdef void measure_descriptors(Candidates *c, float *rivals) noexcept nogil:
    """Finds how far apart unrelated descriptors lie, and gives a typical rival to queries with none."""
    cdef float sample[SAMPLE_SIZE]
    cdef int size = c.query.size, n, i, count = 0, seen = 0, step = c.num_searched // SAMPLE_SIZE + 1
    for n in range(SAMPLE_SIZE):
        sample[n] = descriptor_distance(c, n * size // SAMPLE_SIZE, (n + 1) * STRIDE % c.train.size)
    c.chance_distance = max(ranked(sample, SAMPLE_SIZE, SAMPLE_SIZE // 2), 1)
    for i in range(size):
        if rivals[i] < INFINITY:
            if seen % step == 0:
                sample[count] = rivals[i]
                count += 1
            seen += 1
    cdef float typical = min(ranked(sample, count, count // 2), c.chance_distance) if count else c.chance_distance
    for i in range(size):
        if rivals[i] == INFINITY:
            rivals[i] = typical
