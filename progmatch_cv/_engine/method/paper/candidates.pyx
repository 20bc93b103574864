"""The top-k descriptor candidates of each query keypoint."""

from libc.math cimport INFINITY

from ...geometry.neighbours cimport choose_loops
from ...search.index cimport find_top_k
from ..settings cimport NONE

cdef enum:
    # Only seeds need a search of the whole train image; growth looks near a predicted position. So of
    # many keypoints only some are searched for: as many as this budget of pairs pays for, but no fewer
    # than an eighth, up to a limit, so that small objects still get seeds.
    SEARCHED_PAIRS = 32000000
    SEARCHED_SHARE = 8
    LEAST_SEARCHED = 2048
    MOST_SHARED = 8192
    QUERIES_PER_CHUNK = 256  # of a pass that only copies
    OWN_ROWS = 3  # that a search for clones finds at the keypoint's own place


cdef int find_candidates(Candidates *found, Layout query, Layout train, Codes codes, const Options *options,
                         Arena arena, Team team) except -1 nogil:
    """The team is building the layouts aside."""
    cdef int size = query.size, n
    cdef int kept = max(options.num_candidates, 2), k = kept + OWN_ROWS * options.seeks_clones  # the ratio test needs a second
    cdef int count = max(SEARCHED_PAIRS // train.size, LEAST_SEARCHED, min(size // SEARCHED_SHARE, MOST_SHARED))
    if options.as_printed or not options.progressive or count >= size:
        count = size
    else:
        team.finish_aside()
    cdef int *chosen = <int *>arena.take(count, sizeof(int))
    for n in range(count):  # a sample in tree order is even over the image
        chosen[n] = n if count == size else query.keypoints.tree.row[<long long>n * size // count]
    cdef pm_search search = pm_search(codes.index, codes.query, chosen, codes.mask, k, NULL,
                                      <int *>arena.filled(size, k * sizeof(int), NONE), <float *>arena.take(size, k * sizeof(float)), NULL, NULL,
                                      codes.windows, NULL)
    if options.wants_ties_by_row and count == size:
        search.nearest_by_row = <int *>arena.take(size, k * sizeof(int))
    find_top_k(search, count, arena, team)
    team.finish_aside()
    found.query, found.train, found.codes, found.search = &query.keypoints, &train.keypoints, codes, search
    found.tuning, found.loops = &options.tuning, choose_loops(codes.index.kernel.has_avx2)
    found.k, found.seeks_clones, found.is_sample, found.is_along_lines = kept, options.seeks_clones, count < size, False
    return read_search(found, arena, team)


cdef int read_search(Candidates *c, Arena arena, Team team) except -1 nogil:
    """Takes the search's results into tree order."""
    cdef float *rivals = <float *>arena.take(c.query.size, sizeof(float))
    cdef int i
    c.nearest = <int *>arena.take(c.query.size, c.k * sizeof(int))
    c.distances = <float *>arena.take(c.query.size, c.k * sizeof(float))
    c.rival_distance, c.claims, c.num_searched, c.allowed_share = rivals, NULL, 0, 1
    team.run(take_into_tree_order, c, c.query.size, QUERIES_PER_CHUNK)
    for i in range(c.query.size):
        c.num_searched += candidate(c, i, 0) != NONE
    return 0


cdef void take_into_tree_order(void *candidates, int start, int stop, int worker) noexcept nogil:
    """A rival distance is infinite where there is no rival."""
    cdef const Candidates *c = <Candidates *>candidates
    cdef const pm_search *search = &c.search
    cdef int *nearest = <int *>c.nearest
    cdef float *distances = <float *>c.distances
    cdef float *rivals = <float *>c.rival_distance
    cdef int i, j, rank, count
    cdef size_t source, target
    cdef float[2] bar = [0, INFINITY]  # This rules a rival out with no branch, which would be mispredicted.
    for i in range(start, stop):
        source, target, rivals[i], count = <size_t>c.query.tree.row[i] * search.k, <size_t>i * c.k, INFINITY, 0
        for rank in range(search.k):
            if search.nearest[source + rank] < 0 or count == c.k:
                break
            j = nearest[target + count] = c.train.tree.index_of[search.nearest[source + rank]]
            if c.seeks_clones and share_place(c.train, i, j):
                continue
            distances[target + count] = c.codes.unit * sqrtf(search.distances[source + rank])
            rivals[i] = min(rivals[i], max(distances[target + count], bar[share_place(c.train, j, nearest[target])]))
            count += 1
        for rank in range(count, c.k):
            nearest[target + rank], distances[target + rank] = NONE, INFINITY
