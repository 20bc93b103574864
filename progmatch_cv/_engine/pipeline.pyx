"""From two prepared images to their matches."""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from .geometry.keypoints cimport Layout
from .geometry.linear cimport Linear
from .hardware.arena cimport Arena
from .hardware.team cimport Team
from .method.algorithm cimport run_method
from .method.candidates cimport Candidates, Codes, find_candidates
from .method.matches cimport Batch, Matches, list_matched
from .method.regions cimport Regions, number_by_size
from .method.settings cimport NONE, Options
from .search.index cimport PM_BITS, Index, Kernel

import numpy as np

from .._result import MatchResult, no_matches
from .hardware.cores import start_team
from .search.descriptors import true_distances
from .search.nearest_in_norm import EXACT_PAIRS, Table, nearest_of_finite, spread_out

cdef enum:  # the scratch memory of a usual call
    BYTES_PER_KEYPOINT = 1200
    BYTES_PER_THREAD = 50000

cdef int MATCHES_WORTH_SHARING = 400  # fewer distances take no longer than the other threads need to leave

cdef enum Extra:  # what a caller wants beside the pairs and their distances
    NOTHING, DETAILS, TABLE


def match_images(query, train, mask, options, Kernel kernel, stop=None):
    """Both images have one norm, preset and descriptor width. `mask` is C-contiguous, over all their rows."""
    if not query.size or not train.size:
        return no_matches()
    pairs, distances, columns = run(query, train, mask, options, kernel, stop, DETAILS, False)
    return MatchResult(pairs, distances, *columns)


def match_and_rank(query, train, mask, options, Kernel kernel, bint wants_table, bint seeks_clones):
    """The pairs, their distances, and if wanted a Table of each query's nearest rows, as many as it has candidates.

    With `seeks_clones` the two images are one, and no keypoint matches its own place.
    """
    if not query.size or not train.size:
        return np.empty((0, 2), np.intp), np.empty(0, np.float32), None
    return run(query, train, mask, options, kernel, None, TABLE if wants_table else NOTHING, seeks_clones)


cdef tuple run(query, train, mask, options, Kernel kernel, stop, Extra wanted, bint seeks_clones):
    if mask is not None and query.rows is not None:
        mask = mask[query.rows]
    if mask is not None and train.rows is not None:
        mask = mask.take(train.rows, axis=1)
    cdef Layout query_layout = query.layout, train_layout = train.layout
    cdef Options chosen = read_options(options, seeks_clones)
    cdef const uint8_t[:, ::1] allowed = mask, query_codes
    cdef Team team
    cdef Index index
    cdef Arena arena
    cdef Codes codes
    cdef Candidates candidates
    cdef Matches matches
    cdef Regions regions
    with start_team(options.num_threads, query.size, stop) as team:
        reference = train.as_reference(kernel, team)
        index, query_codes = reference.packed, reference.coding.encode(query.descriptors, kernel, team)
        arena = Arena(BYTES_PER_KEYPOINT * query.size + BYTES_PER_THREAD * team.size)
        codes = Codes(&index.native, &query_codes[0, 0], &index.rows[0, 0], NULL, kernel.native.code_distance, reference.coding.unit)
        if index.native.metric == PM_BITS:
            codes.distance = kernel.native.bit_distance
        if mask is not None:
            codes.mask = &allowed[0, 0]
        with nogil:
            find_candidates(&candidates, query_layout, train_layout, codes, &chosen, arena, team)
            run_method(&candidates, &chosen, &matches, &regions, arena, team)
        extra = nearest_table(&candidates, query, train, mask, kernel, team) if wanted == TABLE else None
        if matches.count < MATCHES_WORTH_SHARING:
            team.dismiss()
        partners = partner_rows(&candidates, &matches)
        distances = true_distances(query.descriptors, train.descriptors, partners, query.norm, kernel, team)
        team.dismiss()
        pairs, distances = paired(partners, distances, matches.count)
        if wanted == DETAILS:
            number_by_size(&regions, &matches, arena)
            extra = details(&candidates, &matches, regions.root, pairs, query_layout.scale / train_layout.scale)
    for side, image in enumerate((query, train)):
        if image.rows is not None:
            pairs[:, side] = image.rows[pairs[:, side]]
    return pairs, distances, extra


def prepare_image(image, options, Kernel kernel, bint as_train):
    """Does now the work that the first match of this image would do."""
    cdef Layout layout = image.layout
    if image.size:
        with nogil:
            layout.build()
        if as_train:
            with start_team(options.num_threads, image.size) as team:
                image.as_reference(kernel, team)


cdef Options read_options(o, bint seeks_clones):
    return Options(o.preset == "paper", o.one_to_one, o.progressive, seeks_clones, o.num_candidates, o.num_neighbours,
                   NONE if o.max_seeds is None else o.max_seeds, o.max_iterations,
                   NONE if o.max_rounds is None else o.max_rounds,
                   o.pairwise_weight, o.unmatched_cost, o.seed_ratio, o.admission_threshold)


cdef nearest_table(const Candidates *c, query, train, mask, Kernel kernel, Team team):
    """The candidates are the nearest rows if descriptors are binary, and nearly so otherwise."""
    cdef int[:, ::1] rows
    if query.norm.is_binary or query.size * train.size > EXACT_PAIRS:
        rows = nearest = np.empty((c.query.size, c.search.k), np.int32)
        memcpy(&rows[0, 0], c.search.nearest, sizeof(int) * c.query.size * c.search.k)
        table = Table(nearest, true_distances(query.descriptors, train.descriptors, nearest, query.norm, kernel, team))
    else:
        table = nearest_of_finite(query.descriptors, train.descriptors, query.norm, c.k, mask, kernel, team)
    return spread_out(table, query.num_rows, query.rows, train.rows)


cdef partner_rows(const Candidates *c, Matches *matches):
    result = np.empty((matches.size, 1), np.int32)
    cdef int[:, ::1] rows = result
    cdef Batch matched = list_matched(matches)
    cdef int n
    memset(&rows[0, 0], NONE, sizeof(int) * matches.size)
    for n in range(matched.count):
        rows[c.query.tree.row[matched.members[n]], 0] = c.train.tree.row[matches.partner[matched.members[n]]]
    return result


cdef tuple paired(const int[:, ::1] partners, const float[:, ::1] distance_of, int count):
    """The `count` rows that have a partner, beside those partners; and their distances."""
    result = np.empty((count, 2), np.intp), np.empty(count, np.float32)
    cdef Py_ssize_t[:, ::1] pairs = result[0]
    cdef float[::1] distances = result[1]
    cdef int row = 0, n = 0
    while n < count:
        pairs[n, 0], pairs[n, 1], distances[n] = row, partners[row, 0], distance_of[row, 0]
        n, row = n + (partners[row, 0] != NONE), row + 1
    return result


cdef tuple details(const Candidates *c, const Matches *matches, const int *region_of, const Py_ssize_t[:, ::1] pairs, float zoom):
    """The other columns of a MatchResult. `zoom` turns a map in the engine's units into one in pixels."""
    cdef int count = matches.count, i, n
    columns = (np.empty(count, np.float32), np.empty(count, np.int32), np.empty(count, np.int32), np.empty((count, 2, 2), np.float32))
    cdef float[::1] confidence = columns[0]
    cdef int[::1] rounds = columns[1], regions = columns[2]
    cdef float[:, :, ::1] maps = columns[3]
    cdef Linear m
    for n in range(count):
        i = c.query.tree.index_of[pairs[n, 0]]
        confidence[n], rounds[n], regions[n], m = matches.match[i].confidence, matches.match[i].round, region_of[i], matches.match[i].link.forward
        maps[n, 0, 0], maps[n, 0, 1], maps[n, 1, 0], maps[n, 1, 1] = m.a * zoom, m.b * zoom, m.c * zoom, m.d * zoom
    return columns
