"""The method from end to end: candidates, then the preset's seeds and growth."""

import numpy as np
from numpy.typing import NDArray

from .._options import MatchOptions
from .._result import MatchResult, no_matches
from . import preset_default, preset_paper
from .candidates import find_candidates
from .descriptors import true_distances
from .hardware import current_kernel, start_team
from .image import Image


def match_images(
    query: Image, train: Image, mask: NDArray[np.uint8] | None, options: MatchOptions
) -> MatchResult:
    """Both images have one norm, preset and descriptor width. `mask` is C-contiguous, over all their rows."""
    kernel = current_kernel()
    if not query.size or not train.size:
        return no_matches()
    if mask is not None and query.rows is not None:
        mask = mask[query.rows]
    if mask is not None and train.rows is not None:
        mask = mask.take(train.rows, axis=1)
    with start_team(options.num_threads, query.size) as team:
        matching = find_candidates(query, train, mask, options, kernel, team)
        (preset_paper if query.as_printed else preset_default).solve(matching, options, team)
    pairs, confidence, rounds = matching.result()
    distances = true_distances(query.descriptors, train.descriptors, pairs, query.norm, kernel)
    for side, image in enumerate((query, train)):
        if image.rows is not None:
            pairs[:, side] = image.rows[pairs[:, side]]
    return MatchResult(pairs, distances, confidence, rounds)


def prepare_reference(train: Image, options: MatchOptions) -> None:
    """Does now the work that the first match against this image would do."""
    if train.size:
        train.keypoints()
        with start_team(options.num_threads, train.size) as team:
            train.as_reference(current_kernel(), team)
