"""The nearest descriptors in the user's own norm, for knnMatch and radiusMatch."""

import numpy as np
from numpy.typing import NDArray

from . import search
from .descriptors import Descriptors, Norm, as_floats, padded_bits
from .hardware import current_kernel, start_team


def exact_top_k(
    query: Descriptors,
    train: Descriptors,
    norm: Norm,
    k: int,
    mask: NDArray[np.uint8] | None,
    num_threads: int | None,
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """Each query's k nearest allowed train rows and their distances, ascending, ties to the lower row.

    Both arrays are finite and not empty, and `mask` is C-contiguous. Past the last allowed row the
    index is -1 and the distance infinite.
    """
    if norm.is_binary:
        metric, rows = search.BITS, [padded_bits(side, norm) for side in (query, train)]
    else:
        metric = search.FLOATS_L1 if norm == Norm.L1 else search.FLOATS_L2
        rows = [as_floats(side).view(np.uint8) for side in (query, train)]
    with start_team(num_threads, len(query)) as team:
        index = search.Index(rows[1], metric, current_kernel(), team)
        nearest, distances, _ = index.top_k(rows[0], np.arange(len(query), dtype=np.int32), k, mask, team)
    if norm == Norm.L2:
        np.sqrt(distances, out=distances)
    elif norm == Norm.HAMMING2:
        distances /= 2
    return nearest, distances
