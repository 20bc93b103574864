"""Finds the verified pairs that are likelier to fold a model than to help it.

Two walls with the same windows give matches that fit an epipolar geometry, so verification passes them.
Their score is low. So is that of a true pair with little overlap, which matters when nothing better joins
its images.
"""

from collections.abc import Iterable, Iterator

from .groups import Groups
from .pairs import Pair

# Above this score a pair is kept in any case, because it may be the one that closes a long loop.
DOUBTFUL_SCORE = 60
# A doubtful pair is not needed when a chain of pairs, each with this many times its score, joins its images.
SURER = 4


def needless_pairs(
    image_ids: Iterable[int], candidates: Iterable[tuple[Pair, float]], links: Iterable[tuple[Pair, float]]
) -> Iterator[Pair]:
    """Both list the verified pairs with their scores, highest first. Dropping the result splits no group."""
    groups, links = Groups(image_ids), iter(links)
    link = next(links, None)
    for (first, second), score in candidates:
        if score >= DOUBTFUL_SCORE:
            continue
        while link is not None and link[1] > SURER * max(score, 0):
            groups.join(link[0])
            link = next(links, None)
        if groups.of(first) == groups.of(second):
            yield first, second
