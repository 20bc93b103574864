"""From two prepared images to their matches."""

from libc.stdint cimport uint8_t

from .geometry.keypoints cimport Layout
from .hardware.arena cimport Arena
from .hardware.team cimport Team
from .method.algorithm cimport run_method
from .method.candidates cimport Candidates, Codes, find_candidates
from .method.matches cimport Matches
from .method.regions cimport Regions
from .method.settings cimport NONE, Options
from .search.index cimport PM_BITS, Index, Kernel

import numpy as np

from .._result import MatchResult, no_matches
from .hardware.cores import start_team
from .search.descriptors import true_distances

cdef enum:  # the scratch memory of a usual call
    BYTES_PER_KEYPOINT = 1000
    BYTES_PER_THREAD = 50000


def match_images(query, train, mask, options, Kernel kernel, stop=None):
    """Both images have one norm, preset and descriptor width. `mask` is C-contiguous, over all their rows."""
    if not query.size or not train.size:
        return no_matches()
    if mask is not None and query.rows is not None:
        mask = mask[query.rows]
    if mask is not None and train.rows is not None:
        mask = mask.take(train.rows, axis=1)
    cdef Layout query_layout = query.layout, train_layout = train.layout
    cdef Options chosen = read_options(options)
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
        index, query_codes = reference.index, reference.coding.encode(query.descriptors, kernel, team)
        arena = Arena(BYTES_PER_KEYPOINT * query.size + BYTES_PER_THREAD * team.size)
        codes = Codes(&index.native, &query_codes[0, 0], &index.rows[0, 0], NULL, kernel.native.code_distance, reference.coding.unit)
        if index.native.metric == PM_BITS:
            codes.distance = kernel.native.bit_distance
        if mask is not None:
            codes.mask = &allowed[0, 0]
        with nogil:
            find_candidates(&candidates, query_layout, train_layout, codes, &chosen, arena, team)
            run_method(&candidates, &chosen, &matches, &regions, arena, team)
    pairs, confidence, rounds, roots, maps = listed(&candidates, &matches, regions.root, query_layout.scale / train_layout.scale)
    distances = true_distances(query.descriptors, train.descriptors, pairs, query.norm, kernel)
    for side, image in enumerate((query, train)):
        if image.rows is not None:
            pairs[:, side] = image.rows[pairs[:, side]]
    return MatchResult(pairs, distances, confidence, rounds, by_size(roots), maps)


def prepare_image(image, options, Kernel kernel, bint as_train):
    """Does now the work that the first match of this image would do."""
    cdef Layout layout = image.layout
    if image.size:
        with nogil:
            layout.build()
        if as_train:
            with start_team(options.num_threads, image.size) as team:
                image.as_reference(kernel, team)


cdef Options read_options(o):
    return Options(o.preset == "paper", o.one_to_one, o.progressive, o.num_candidates, o.num_neighbours,
                   NONE if o.max_seeds is None else o.max_seeds, o.max_iterations,
                   NONE if o.max_rounds is None else o.max_rounds,
                   o.pairwise_weight, o.unmatched_cost, o.seed_ratio, o.admission_threshold)


cdef tuple listed(const Candidates *c, const Matches *matches, const int *root, float zoom):
    """In query order: the pairs of rows, their confidences, rounds, regions' roots, and maps in pixels."""
    roots, maps = np.empty(matches.count, np.intc), np.empty((matches.count, 2, 2), np.float32)
    cdef int[::1] root_of = roots
    cdef float[:, :, ::1] local = maps
    pairs = np.empty((matches.count, 2), np.intp)
    confidences, rounds = np.empty(matches.count, np.float32), np.empty(matches.count, np.intc)
    cdef Py_ssize_t[:, ::1] pair = pairs
    cdef float[::1] confidence = confidences
    cdef int[::1] found_in = rounds
    cdef int row, i, n = 0
    for row in range(matches.size):
        i = c.query.tree.index_of[row]
        if matches.partner[i] != NONE:
            pair[n, 0], pair[n, 1] = row, c.train.tree.row[matches.partner[i]]
            confidence[n], found_in[n] = matches.match[i].confidence, matches.match[i].round
            forward, root_of[n] = matches.match[i].link.forward, root[i]
            local[n, 0, 0], local[n, 0, 1] = forward.a * zoom, forward.b * zoom
            local[n, 1, 0], local[n, 1, 1] = forward.c * zoom, forward.d * zoom
            n += 1
    return pairs, confidences, rounds, roots, maps


def by_size(roots):
    _, region, sizes = np.unique(roots, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable")).astype(np.int32)[region]
