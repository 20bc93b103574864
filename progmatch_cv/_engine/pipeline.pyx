"""From two prepared images to their matches."""

cimport cython
from libc.limits cimport INT_MAX
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from .geometry.keypoints cimport Layout
from .geometry.linear cimport Linear
from .image cimport Reference
from .method.additions.outcome cimport Outcome
from .method.additions.regions.forming cimport number_by_size
from .method.algorithm cimport run_method
from .method.paper.candidates cimport Candidates, Codes, find_candidates
from .method.paper.matches cimport Batch, Matches, list_matched
from .method.settings cimport NONE, Options
from .method.tuning cimport current_tuning
from .search.distances cimport rank_rows, rank_rows_aside
from .search.index cimport Index, convert_to_norm, find_top_k_aside
from .search.kernels cimport PM_BITS, pm_search
from .search.rows cimport Rows
from .search.windows cimport Windows

import numpy as np

from .result import MatchResult, no_matches, withholding
from .hardware.cores import start_team
from .search.allowed import part_of
from .search.nearest_in_norm import EXACT_PAIRS, Table, spread_out

cdef enum:  # the scratch memory of a usual call
    BYTES_PER_KEYPOINT = 1400
    BYTES_PER_THREAD = 50000
    # A small call asks for so many times that. After a second block, glibc gives both back to the system,
    # and the next call's page faults take as long as its matching. What is never touched costs nothing.
    SPARE_FACTOR = 4
    MOST_SPARE_BYTES = 8 << 20


@cython.final
cdef class Found:
    """A call's results, in its scratch memory."""


cdef Found find_matches(Image query, Image train, allowed, options, Kernel kernel, Team team, Wanted wanted, bint seeks_clones):
    """Neither image is empty. `allowed` is over the rows that they kept. It dismisses the team."""
    cdef void *layouts[2]
    layouts[0], layouts[1] = <void *>query.layout, <void *>train.layout
    team.put_aside(build_layouts, layouts, 2, 1)
    try:
        return search_and_solve(query, train, allowed, options, kernel, team, wanted, seeks_clones)
    finally:
        with nogil:
            team.finish_aside()


cdef void build_layouts(void *layouts, int side, int stop, int worker) noexcept nogil:
    (<Layout>(<void **>layouts)[side]).build()


cdef Codes codes_of(Rows query_codes, Reference reference, const uint8_t *mask):
    cdef Codes codes = Codes(&reference.index.native, query_codes.data, reference.index.rows.data, mask, NULL,
                             reference.kernel.native.code_distance, reference.coding.unit)
    if query_codes.metric == PM_BITS:
        codes.distance = reference.kernel.native.bit_distance
    return codes


cdef Found search_and_solve(Image query, Image train, allowed, options, Kernel kernel, Team team, Wanted wanted, bint seeks_clones):
    cdef Options chosen = read_options(options, wanted.details, seeks_clones)
    cdef Windows windows = allowed if isinstance(allowed, Windows) else None
    cdef const uint8_t[:, ::1] mask = allowed if windows is None else windows.mask
    cdef Reference reference = train.as_reference(kernel, team)
    cdef Rows query_codes = reference.coding.encode(query.descriptors, kernel, team)
    cdef bint is_binary = query_codes.metric == PM_BITS
    cdef Codes codes = codes_of(query_codes, reference, NULL if mask is None else &mask[0, 0])
    if windows is not None:
        codes.windows = &windows.native
    cdef Found found = Found()
    cdef size_t usual = <size_t>BYTES_PER_KEYPOINT * query.size + BYTES_PER_THREAD * team.size
    cdef Arena arena = Arena(usual + min(SPARE_FACTOR * usual, <size_t>MOST_SPARE_BYTES))
    cdef Backward backward = Backward(query, train, kernel, arena, team)
    cdef Index exact = None
    cdef Candidates candidates
    cdef Outcome outcome
    found.arena, chosen.keeps_doubtful, chosen.wants_ties_by_row = arena, wanted.details, wanted.nearest and is_binary
    # The candidates are the nearest rows if descriptors are binary, and nearly so otherwise.
    if wanted.nearest and not is_binary and <long long>query.size * train.size <= EXACT_PAIRS:
        exact = Index(train.descriptors, kernel, team, None, query.descriptors)
    with nogil:
        try:
            find_candidates(&candidates, query.layout, train.layout, codes, &chosen, arena, team)
            if exact is not None:
                make_table(found, query.size, min(wanted.nearest, candidates.k))
                find_top_k_aside(pm_search(&exact.native, query.descriptors.data, NULL, codes.mask, found.k, NULL, found.nearest,
                                           found.nearest_distance, NULL, NULL, codes.windows, NULL), query.size, arena, team)
            elif wanted.nearest and not is_binary and not candidates.is_sample:
                copy_table(found, &candidates)
                rank_rows_aside(query.descriptors, train.descriptors, found.k, found.nearest, found.nearest_distance, kernel, arena, team)
            run_method(&candidates, &chosen, &backward.search if wanted.hard_search else NULL, &outcome, arena, team)
        finally:
            team.finish_aside()
        if exact is not None:
            convert_to_norm(query.descriptors.norm, found.nearest_distance, <size_t>query.size * found.k)
        elif wanted.nearest and is_binary and not candidates.is_sample:
            found.k, found.nearest, found.nearest_distance = candidates.search.k, candidates.search.nearest_by_row, candidates.search.distances
            convert_to_norm(query.descriptors.norm, found.nearest_distance, <size_t>query.size * found.k)
        elif wanted.nearest and candidates.is_sample:  # the method may have searched further
            copy_table(found, &candidates)
            rank_rows(query.descriptors, train.descriptors, found.k, found.nearest, found.nearest_distance, kernel, team)
        list_pairs(found, &candidates, &outcome.matches, query, train, kernel, team)
    found.score, found.is_refused = outcome.regions.score, outcome.is_refused
    if wanted.details:
        number_by_size(&outcome.regions, &outcome.matches, arena)
        found.details = details(&candidates, &outcome.matches, outcome.regions.root, found.query, outcome.zoom)
    return found


@cython.final
cdef class Backward:
    """The search from the train image, for a hard pair. The query image keeps no index, as few of its pairs need one."""

    def __init__(self, Image query, Image train, Kernel kernel, Arena arena, Team team):
        self.query, self.train, self.kernel, self.arena, self.team = query, train, kernel, arena, team
        self.search = BackwardSearch(find_backward, <void *>self)


cdef int find_backward(void *images, Candidates *found, const Options *options) except -1 nogil:
    cdef Codes codes
    with gil:
        codes = index_query(<Backward>images)
    return find_candidates(found, (<Backward>images).train.layout, (<Backward>images).query.layout, codes, options,
                           (<Backward>images).arena, (<Backward>images).team)


cdef Codes index_query(Backward b) except *:
    b.reference = Reference(b.query.descriptors, b.query.layout, False, b.kernel, b.team)
    b.train_codes = b.reference.coding.encode(b.train.descriptors, b.kernel, b.team)
    return codes_of(b.train_codes, b.reference, NULL)


def match_images(Image query, Image train, allowed, options, Kernel kernel, stop=None, bint hard_search=True):
    """Both images have one norm, preset and descriptor width. `allowed` is None, a C-contiguous mask or Windows, over all their rows.

    Without `hard_search`, a hard pair is searched once, as an easy one is.
    """
    if not query.size or not train.size:
        return no_matches()
    team = start_team(options.num_threads, query.size, stop)
    try:
        team.raise_if_stopped()
        found = find_matches(query, train, part_of(allowed, query.rows, train.rows), options, kernel, team, Wanted(hard_search, True, 0), False)
        result = MatchResult(*as_arrays(found, query, train), *found.details, found.score)
        return withholding(result) if found.is_refused else result
    finally:
        team.close()


def match_and_rank(Image query, Image train, allowed, options, Kernel kernel, bint wants_table, bint seeks_clones):
    """The pairs, their distances, and if wanted a Table of each query's nearest rows, as many as it has candidates.

    With `seeks_clones` the two images are one, and no keypoint matches its own place.
    """
    if not query.size or not train.size:
        return np.empty((0, 2), np.intp), np.empty(0, np.float32), None
    team = start_team(options.num_threads, query.size)
    try:
        found = find_matches(query, train, part_of(allowed, query.rows, train.rows), options, kernel, team,
                             Wanted(True, False, INT_MAX if wants_table else 0), seeks_clones)
        return *as_arrays(found, query, train), as_table(found, query, train) if wants_table else None
    finally:
        team.close()


def prepare_image(Image image, options, Kernel kernel, bint as_train, stop=None):
    """Does now the work that the first match of this image would do."""
    if image.size:
        with nogil:
            image.layout.build()
        if as_train:
            team = start_team(options.num_threads, image.size, stop)
            try:
                team.raise_if_stopped()
                image.as_reference(kernel, team)
            finally:
                team.close()


cdef Options read_options(o, bint reports_details, bint seeks_clones):
    return Options(o.preset == "paper", o.one_to_one, o.progressive, seeks_clones, reports_details, False, False,
                   o.num_candidates, o.num_neighbours, NONE if o.max_seeds is None else o.max_seeds, o.max_iterations,
                   NONE if o.max_rounds is None else o.max_rounds,
                   o.pairwise_weight, o.unmatched_cost, o.seed_ratio, o.admission_threshold, current_tuning()[0], NULL)


cdef int make_table(Found found, int size, int k) except -1 nogil:
    found.k, found.nearest = k, <int *>found.arena.take(size, k * sizeof(int))
    found.nearest_distance = <float *>found.arena.take(size, k * sizeof(float))
    return 0


cdef int copy_table(Found found, const Candidates *c) except -1 nogil:
    make_table(found, c.query.size, c.search.k)
    memcpy(found.nearest, c.search.nearest, sizeof(int) * c.query.size * found.k)
    return 0


cdef int list_pairs(Found found, const Candidates *c, Matches *matches, Image query, Image train, Kernel kernel, Team team) except -1 nogil:
    cdef Batch matched = list_matched(matches)
    cdef int *partner = <int *>found.arena.filled(matches.size, sizeof(int), NONE)
    cdef int row = 0, n
    found.query, found.train = <Py_ssize_t *>found.arena.take(matched.count, sizeof(Py_ssize_t)), <Py_ssize_t *>found.arena.take(matched.count, sizeof(Py_ssize_t))
    found.distance = <float *>found.arena.take(matches.size, sizeof(float))
    for n in range(matched.count):
        partner[c.query.tree.row[matched.members[n]]] = c.train.tree.row[matches.partner[matched.members[n]]]
    rank_rows(query.descriptors, train.descriptors, 1, partner, found.distance, kernel, team)
    team.dismiss()
    while found.count < matched.count:
        found.query[found.count], found.train[found.count], found.distance[found.count] = row, partner[row], found.distance[row]
        found.count, row = found.count + (partner[row] != NONE), row + 1
    return 0


cdef tuple as_arrays(Found found, Image query, Image train):
    """The pairs, by the rows that the images were given, and their distances."""
    result = np.empty((found.count, 2), np.intp), np.empty(found.count, np.float32)
    cdef Py_ssize_t[:, ::1] pairs = result[0]
    cdef float[::1] distances = result[1]
    cdef int n
    for n in range(found.count):
        pairs[n, 0], pairs[n, 1], distances[n] = query.layout.rows[found.query[n]], train.layout.rows[found.train[n]], found.distance[n]
    return result


cdef as_table(Found found, Image query, Image train):
    table = Table(np.empty((query.size, found.k), np.int32), np.empty((query.size, found.k), np.float32))
    cdef int[:, ::1] nearest = table.train
    cdef float[:, ::1] distances = table.distance
    memcpy(&nearest[0, 0], found.nearest, sizeof(int) * query.size * found.k)
    memcpy(&distances[0, 0], found.nearest_distance, sizeof(float) * query.size * found.k)
    return spread_out(table, query.num_rows, query.rows, train.rows)


cdef tuple details(const Candidates *c, const Matches *matches, const int *region_of, const Py_ssize_t *rows, float zoom):
    """The other columns of a MatchResult. `zoom` turns a map in the engine's units into one in pixels."""
    cdef int count = matches.count, i, n
    columns = (np.empty(count, np.float32), np.empty(count, np.int32), np.empty(count, np.int32), np.empty((count, 2, 2), np.float32))
    cdef float[::1] confidence = columns[0]
    cdef int[::1] rounds = columns[1], regions = columns[2]
    cdef float[:, :, ::1] maps = columns[3]
    cdef Linear m
    for n in range(count):
        i = c.query.tree.index_of[rows[n]]
        confidence[n], rounds[n], regions[n], m = matches.match[i].confidence, matches.match[i].round, region_of[i], matches.match[i].link.forward
        maps[n, 0, 0], maps[n, 0, 1], maps[n, 1, 0], maps[n, 1, 1] = m.a * zoom, m.b * zoom, m.c * zoom, m.d * zoom
    return columns
