"""match and knnMatch as nearly every script calls them, from the arrays to the DMatch objects in one step.

On a small pair, the general way through checks.py and ranking.py takes as long as the matching. Anything
unusual is left to it, and so is every mistake that needs explaining. Both give the same answer.
"""

from libc.stdlib cimport getenv
from libc.string cimport memcmp

from .._opencv.objects cimport Entries, Neighbours, Penalty, dmatches_from, read_keypoints, rows_from
from .._engine.hardware.team cimport Team
from .._engine.image cimport Image
from .._engine.pipeline cimport Found, Wanted, find_matches
from .._engine.search.coding cimport SIFT_COLUMNS

import numpy as np

from .._engine.hardware.cores import start_team
from .._engine.search.descriptors import Norm
from .._inputs.limits import MAX_WIDTH
from .._inputs.kernel import KERNEL_VARIABLE, KERNELS, current_kernel
from .pair_info import SAMPLED_ROWS, StoredKeypoints
from .penalty import PENALTY_FACTOR, largest_distance, penalty_above

cdef enum:
    MOST_KEYPOINTS = 5000  # with more, the general way costs nothing to speak of, and fills the rows of a sampled search

cdef object ARRAY = np.ndarray, FLOATS = np.dtype(np.float32), BYTES = np.dtype(np.uint8)
cdef object FASTEST = next(iter(KERNELS.values())), L2 = Norm.L2, HAMMING = Norm.HAMMING
cdef object NEW_TUPLE = tuple.__new__
cdef int SAMPLED = SAMPLED_ROWS
cdef bytes VARIABLE = KERNEL_VARIABLE.encode()


def usual_pair_info(query_keypoints, train_keypoints):
    """What setImagePairInfo stores. None unless both are keypoints as a detector returns them."""
    query, train = usual_frames(query_keypoints), usual_frames(train_keypoints)
    return None if query is None or train is None else {"query": stored(query, None), "train": stored(train, None)}


cdef stored(frames, sample):
    return NEW_TUPLE(StoredKeypoints, (frames, sample))  # A named tuple's own constructor is written in Python.


cdef used_with(keypoints, str name, rows, Image image):
    """The first use, which only stores a sample, needs no call into Python."""
    frames, sample = keypoints
    if sample is not None:
        return keypoints.used_with(name, rows)
    return stored(frames, rows[:: max(1, image.num_rows // SAMPLED)].copy())


cdef usual_frames(keypoints):
    if type(keypoints) is not tuple and type(keypoints) is not list or not 0 < len(keypoints) <= MOST_KEYPOINTS:
        return None
    return read_keypoints(tuple(keypoints))


def answer_usual_call(settings, dict pair_info, tuple args, dict keywords, bint wants_rows):
    """The answer of match or, with `wants_rows`, of knnMatch. None if the call is not a usual one."""
    if len(args) < 2 or len(args) + len(keywords) != 2 + wants_rows or len(pair_info) != 2:
        return None
    options, query_rows, train_rows, stored_query, stored_train = settings.options, args[0], args[1], pair_info["query"], pair_info["train"]
    k = (args[2] if len(args) == 3 else keywords.get("k")) if wants_rows else None
    if wants_rows and not (type(k) is int and 1 + settings.cross_check <= k <= options.num_candidates and not options.plain_distances):
        return None
    cdef int width = usual_width(query_rows, stored_query.frames)
    if not width or width != usual_width(train_rows, stored_train.frames) or query_rows.dtype != train_rows.dtype:
        return None
    norm = usual_norm(settings.norm, query_rows.dtype == BYTES, width)
    if norm is None:
        return None

    cdef Image query, train
    cdef Found found
    cdef Team team = start_team(options.num_threads, len(query_rows))  # first, as a thread is slow to start
    try:
        query = Image(stored_query.frames, query_rows, norm, options.preset, team)
        train = Image(stored_train.frames, train_rows, norm, options.preset, team)
        used = {"query": used_with(stored_query, "queryDescriptors", query_rows, query),
                "train": used_with(stored_train, "trainDescriptors", train_rows, train)}
        if query.rows is not None or train.rows is not None or wants_rows and may_be_one_image(query, train):
            return None
        found = find_matches(query, train, None, options, current_kernel() if getenv(VARIABLE) else FASTEST, team, Wanted(True, False, k if wants_rows else 0), False)
        matches = Entries(found.count, found.query, found.train, NULL, found.distance)
        if wants_rows:
            penalty = penalty_above(largest_distance(norm, width, max(query.longest_squared, train.longest_squared)))
            answer = rows_from(matches, Neighbours(query.size, found.k, found.nearest, found.nearest_distance, NULL, NULL, 0), k,
                               Penalty(penalty, penalty / PENALTY_FACTOR), False)
        else:
            answer = dmatches_from(matches)
    finally:
        team.close()
    pair_info.update(used)
    return answer


cdef int usual_width(rows, frames) except -1:
    """0 unless the array is as a detector returns it, with a row for each of the frames."""
    if type(rows) is not ARRAY or not (rows.dtype == FLOATS or rows.dtype == BYTES):
        return 0
    shape, flags = rows.shape, rows.flags
    if len(shape) != 2 or not (0 < len(rows) == len(frames) <= MOST_KEYPOINTS and flags.c_contiguous and flags.aligned):
        return 0
    return shape[1] if shape[1] <= MAX_WIDTH else 0


cdef usual_norm(chosen, bint is_bytes, int width):
    """None unless bytes are compared as bits, and floats as numbers."""
    if chosen is None:
        return L2 if not is_bytes else HAMMING if width != SIFT_COLUMNS else None
    return chosen if chosen.is_binary == is_bytes else None


cdef bint may_be_one_image(Image query, Image train):
    return query.size == train.size and not memcmp(query.descriptors.data, train.descriptors.data, query.descriptors.width)
