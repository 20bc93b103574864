"""The top-k descriptor candidates of each query keypoint."""

from libc.math cimport INFINITY

from ..geometry.neighbours cimport choose_loops
from ..geometry.sorting cimport ranked
from ..search.index cimport find_top_k
from .settings cimport NONE

cdef enum:
    # Only seeds need a search of the whole train image; growth looks near a predicted position. So of
    # many keypoints only some are searched for: as many as this budget of pairs pays for, but no fewer
    # than an eighth, up to a limit, so that small objects still get seeds.
    SEARCHED_PAIRS = 32000000
    SEARCHED_SHARE = 8
    LEAST_SEARCHED = 2048
    MOST_SHARED = 8192
    FURTHER = 8  # times as many may be searched for, where the sample explains little
    PATCH_SIZE = 64  # keypoints in a row of the tree's order; one match explains them
    QUERIES_PER_CHUNK = 256  # of a pass that only copies
    OWN_ROWS = 3  # that a search for clones finds at the keypoint's own place
    SAMPLE_SIZE = 128  # enough for a median distance
    STRIDE = 7919  # a prime, so that sampled pairs of rows have nothing to do with each other

cdef double UNIQUE_RANK = 0.9  # among the rival distances: even in a repeating scene, a tenth of the keypoints have no copy
cdef float[2] BAR = [0, INFINITY]  # rules a rival out with no branch, which would be mispredicted
cdef double LITTLE = 0.2  # the share of the query image that counts as little explained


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
                                      <int *>arena.filled(size, k * sizeof(int), NONE), <float *>arena.take(size, k * sizeof(float)), NULL)
    find_top_k(search, count, arena, team)
    team.finish_aside()
    found.query, found.train, found.codes, found.search = &query.keypoints, &train.keypoints, codes, search
    found.loops = choose_loops(codes.index.kernel.has_avx2)
    found.k, found.seeks_clones, found.is_sample = kept, options.seeks_clones, count < size
    return digest(found, options, arena, team)


cdef int search_further(Candidates *found, const Candidates *c, const int *partner, const Options *options,
                        Arena arena, Team team) except -1 nogil:
    """If a sample's matches leave most of the query image unexplained, searches for more of that part. Says if it did."""
    if not c.is_sample:
        return False
    cdef int size = c.query.size, count = 0, unexplained = 0, patch, i, n
    cdef int *chosen = <int *>arena.take(size, sizeof(int))
    cdef bint is_explained
    for patch in range((size + PATCH_SIZE - 1) // PATCH_SIZE):
        is_explained = False
        for i in range(patch * PATCH_SIZE, min((patch + 1) * PATCH_SIZE, size)):
            is_explained |= partner[i] != NONE
        for i in range(patch * PATCH_SIZE, 0 if is_explained else min((patch + 1) * PATCH_SIZE, size)):
            chosen[count] = c.query.tree.row[i]
            count, unexplained = count + (candidate(c, i, 0) == NONE), unexplained + 1
    if size - unexplained > LITTLE * size:
        return False
    cdef int afforded = min(count, FURTHER * c.num_searched)
    for n in range(afforded):
        chosen[n] = chosen[<long long>n * count // afforded]
    found[0] = c[0]
    found.search.chosen = chosen
    find_top_k(found.search, afforded, arena, team)
    digest(found, options, arena, team)
    return True


cdef int digest(Candidates *c, const Options *options, Arena arena, Team team) except -1 nogil:
    cdef float *rivals = <float *>arena.take(c.query.size, sizeof(float))
    cdef int i
    c.nearest = <int *>arena.take(c.query.size, c.k * sizeof(int))
    c.distances = <float *>arena.take(c.query.size, c.k * sizeof(float))
    c.rival_distance, c.claims, c.num_searched = rivals, NULL, 0
    team.run(take_into_tree_order, c, c.query.size, QUERIES_PER_CHUNK)
    for i in range(c.query.size):
        c.num_searched += candidate(c, i, 0) != NONE
    if not options.as_printed:
        measure_descriptors(c, rivals)
        if options.one_to_one:
            c.claims = list_claims(c, arena)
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
    for i in range(start, stop):
        source, target, rivals[i], count = <size_t>c.query.tree.row[i] * search.k, <size_t>i * c.k, INFINITY, 0
        for rank in range(search.k):
            if search.nearest[source + rank] < 0 or count == c.k:
                break
            j = nearest[target + count] = c.train.tree.index_of[search.nearest[source + rank]]
            if c.seeks_clones and share_place(c.train, i, j):
                continue
            distances[target + count] = c.codes.unit * sqrtf(search.distances[source + rank])
            rivals[i] = min(rivals[i], max(distances[target + count], BAR[share_place(c.train, j, nearest[target])]))
            count += 1
        for rank in range(count, c.k):
            nearest[target + rank], distances[target + rank] = NONE, INFINITY


cdef void measure_descriptors(Candidates *c, float *rivals) noexcept nogil:
    """Finds how far apart unrelated descriptors lie, and gives a typical rival to queries with none."""
    cdef float sample[SAMPLE_SIZE]
    cdef int size = c.query.size, n, i, count = 0, seen = 0, step = c.num_searched // SAMPLE_SIZE + 1
    for n in range(SAMPLE_SIZE):
        sample[n] = descriptor_distance(c, n * size // SAMPLE_SIZE, (n + 1) * STRIDE % c.train.size)
    c.chance_distance = max(ranked(&sample[0], SAMPLE_SIZE, SAMPLE_SIZE // 2), 1)
    for i in range(size):
        if rivals[i] < INFINITY:
            if seen == count * step:
                sample[count] = rivals[i]
                count += 1
            seen += 1
    c.unique_distance = max(ranked(&sample[0], count, <int>(count * UNIQUE_RANK)), 1) if count else c.chance_distance
    cdef float typical = min(ranked(&sample[0], count, count // 2), c.chance_distance) if count else c.chance_distance
    for i in range(size):
        if rivals[i] == INFINITY:
            rivals[i] = typical if candidate(c, i, c.k - 1) == NONE else max(typical, candidate_distance(c, i, c.k - 1))


cdef Claim *list_claims(const Candidates *c, Arena arena) except NULL nogil:
    cdef Claim *claims = <Claim *>arena.take(c.train.size, sizeof(Claim))
    cdef Claim *claim
    cdef int i, j, rank, is_nearer
    cdef float distance, rival
    for j in range(c.train.size):
        claims[j] = Claim(NONE, INFINITY, INFINITY)
    for i in range(c.query.size):
        for rank in range(c.k):
            j, distance = candidate(c, i, rank), candidate_distance(c, i, rank)
            if j == NONE:
                break
            claim = &claims[c.train.site[j]]
            is_nearer = distance < claim.distance
            rival = max(claim.distance, distance, BAR[share_place(c.query, max(claim.query, 0), i)])
            claim[0] = Claim(claim.query + is_nearer * (i - claim.query), min(claim.distance, distance), min(claim.rival_distance, rival))
    return claims
