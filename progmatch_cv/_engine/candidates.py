"""The top-k descriptor candidates of each query keypoint."""

import numpy as np
from numpy.typing import NDArray

from .._options import MatchOptions
from . import search
from .image import Image
from .matching import Matching
from .team import Team

# Only seeds need a search of the whole train image; growth looks near a predicted position. So of
# many keypoints only some are searched for: as many as this budget of pairs pays for, but no fewer
# than an eighth, up to a limit, so that small objects still get seeds.
SEARCHED_PAIRS = 32_000_000
SEARCHED_SHARE = 8
LEAST_SEARCHED, MOST_SHARED = 2048, 8192


def searched_rows(query: Image, train: Image, options: MatchOptions) -> NDArray[np.int32]:
    wanted = max(SEARCHED_PAIRS // train.size, LEAST_SEARCHED, min(query.size // SEARCHED_SHARE, MOST_SHARED))
    if query.as_printed or not options.progressive or wanted >= query.size:
        return np.arange(query.size, dtype=np.int32)
    in_tree_order = np.asarray(query.keypoints().tree.row)
    return in_tree_order[np.arange(wanted) * query.size // wanted]  # even over the image


def find_candidates(
    query: Image,
    train: Image,
    mask: NDArray[np.uint8] | None,
    options: MatchOptions,
    kernel: search.Kernel,
    team: Team,
) -> Matching:
    """A matching with its candidates and no match yet."""
    reference = train.as_reference(kernel, team)
    codes = reference.coding.encode(query.descriptors, kernel, team)
    k = max(options.num_candidates, 2)  # the ratio test needs a second
    found = reference.index.top_k(
        codes,
        searched_rows(query, train, options),
        k,
        mask,
        team,
        lambda: (query.keypoints(), train.keypoints()),
    )
    is_binary = reference.coding.metric == search.BITS
    matching = Matching(
        query.keypoints(),
        train.keypoints(),
        codes,
        reference.codes,
        mask,
        options.one_to_one,
        kernel,
        is_binary,
    )
    matching.set_candidates(*found, reference.coding.unit)
    if not query.as_printed:
        matching.measure_descriptors()
    return matching
