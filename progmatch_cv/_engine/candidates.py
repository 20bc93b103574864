"""The top-k descriptor candidates of each query keypoint."""

import numpy as np
from numpy.typing import NDArray

from .._options import MatchOptions
from . import search
from .image import Image
from .matching import Keypoints, Matching
from .team import Team

# Only seeds need a search of the whole train image; growth looks near a predicted position. So of
# many keypoints only every eighth is searched for, within these limits.
SEARCHED_SHARE = 8
LEAST_SEARCHED, MOST_SEARCHED = 4096, 16384
CHANCE_PAIRS = 128  # enough for the median distance of unrelated descriptors


def searched_rows(query: Image, options: MatchOptions) -> NDArray[np.int32]:
    wanted = min(max(query.size // SEARCHED_SHARE, LEAST_SEARCHED), MOST_SEARCHED)
    if query.as_printed or not options.progressive or wanted >= query.size:
        return np.arange(query.size, dtype=np.int32)
    return np.asarray(query.tree.row)[np.arange(wanted) * query.size // wanted]  # even over the image


def find_candidates(
    query: Image, train: Image, mask: NDArray[np.uint8] | None, options: MatchOptions, kernel: search.Kernel, team: Team
) -> Matching:
    """A matching with its candidates and no match yet."""
    reference = train.as_reference(kernel, team)
    metric, unit = reference.coding.metric, reference.coding.unit
    codes = reference.coding.encode(query.descriptors, kernel, team)
    chosen = searched_rows(query, options)
    k = max(options.num_candidates, 2)  # the ratio test needs a second
    nearest, squares, column_best = reference.index.top_k(codes, chosen, k, mask, team)
    distances = np.sqrt(squares, out=squares)
    distances *= unit

    matching = Matching(
        Keypoints(query.tree, query.sites, query.patches, query.log_sizes, codes),
        Keypoints(train.tree, train.sites, train.patches, train.log_sizes, reference.codes),
        mask,
        options.one_to_one,
        kernel,
        metric == search.BITS,
    )
    chance = typical_rival = np.inf
    if not query.as_printed:
        steps = np.arange(CHANCE_PAIRS)
        pairs = np.stack([steps * query.size // CHANCE_PAIRS, steps * 7919 % train.size], axis=1)
        chance = max(np.sort(search.code_distances(codes, reference.codes, pairs, metric, kernel))[CHANCE_PAIRS // 2], 1) ** 0.5
        rivals = np.sort(distances[chosen[:: max(1, len(chosen) // CHANCE_PAIRS)], 1])
        typical_rival = min(rivals[len(rivals) // 2], chance)
    matching.set_candidates(nearest, distances, np.sqrt(column_best, dtype=np.float32), typical_rival, chance)
    return matching
