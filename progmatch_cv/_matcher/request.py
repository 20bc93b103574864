"""One call's checked input, and the matches that the engine accepts for it."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.cores import available_cores
from .._engine.hardware.sharing import map_on_team
from .._engine.hardware.team import Team
from .._engine.image import Image
from .._engine.pipeline import match_and_rank, match_images
from .._engine.result import MatchResult
from .._engine.search.allowed import Allowed, allowed_on_diagonal
from .._engine.search.distances import finite_rows
from .._engine.search.index import Kernel
from .._engine.search.nearest_in_norm import Table
from .._inputs.features import Features
from .._inputs.kernel import current_kernel
from .._inputs.masks import Mask
from .._inputs.options import MatchOptions
from .._opencv import cv2
from .._opencv.objects import make_dmatches

Found = TypeVar("Found")
Pairs: TypeAlias = NDArray[np.intp]
Match: TypeAlias = Callable[[Image, Image, Allowed, MatchOptions, Kernel], Found]

# A pair with more keypoints can use all the threads. On one, it would keep the others and Ctrl-C waiting.
MOST_FOR_ONE_THREAD = 10_000


class Entries(NamedTuple):
    """The fields of some DMatch objects, as columns."""

    query: NDArray[np.intp]
    train: NDArray[np.intp]
    image: NDArray[np.intp]
    distance: NDArray[np.float32]

    def take(self, which: NDArray[np.intp] | NDArray[np.bool_]) -> "Entries":
        return Entries(self.query[which], self.train[which], self.image[which], self.distance[which])

    def nearest_first(self) -> "Entries":
        """In query order. Ties keep their order, which is by image and train row."""
        return self.take(np.lexsort((self.distance, self.query)))

    def first_of_each(self, count: int) -> "Entries":
        """Of entries in query order, the first `count` of each query."""
        return self.take(np.arange(len(self.query)) - np.searchsorted(self.query, self.query) < count)

    def as_dmatches(self) -> list[cv2.DMatch]:
        return make_dmatches(*self)


def joined(parts: list[Entries]) -> Entries:
    if len(parts) == 1:
        return parts[0]
    none = np.empty(0, np.intp)
    columns = zip(Entries(none, none, none, np.empty(0, np.float32)), *parts, strict=True)
    return Entries._make(np.concatenate(column) for column in columns)


class Aim(NamedTuple):
    """What a call wants, which tells a shortlist when further images would change little."""

    #: So many of the best images, or None for every one that matches.
    images: int | None
    #: Whether they are the best for each query keypoint, and not for the query as a whole.
    is_for_each_keypoint: bool = False


class Target(NamedTuple):
    number: int
    features: Features
    allowed: Allowed


def targets_among(images: Sequence[Features], masks: Mapping[int, Mask]) -> list[Target]:
    return [Target(number, image, masks.get(number)) for number, image in enumerate(images) if len(image)]


class Request:
    def __init__(self, query: Features, targets: list[Target], options: MatchOptions) -> None:
        self.query, self._targets, self.options = query, targets, options

    @property
    def targets(self) -> list[Target]:
        """The train images that have features. There is none if the query has no features."""
        return self._targets

    @property
    def is_empty(self) -> bool:
        return not self._targets

    def longest_squared(self) -> float:
        """The squared length of the longest float descriptor on either side."""
        images = [self.query, *(target.features for target in self.targets)]
        return max(features.image.longest_squared for features in images)

    def ranked_images(self, most: int | None) -> list[tuple[int, MatchResult]]:
        """The images that match, by number, with the best score first. None is all of them."""
        tried = self._each(match_images, lambda found: found.pairs, Aim(most))
        results = [(number, found) for number, found in tried if len(found)]
        return sorted(results, key=lambda result: -result[1].score)[:most]

    def accepted(self) -> Entries:
        return self._matched(wants_tables=False, seeks_clones=False)[0]

    def leaders(self, wants_tables: bool) -> tuple[Entries, list[Table | None]]:
        """The entries that carry no penalty, and if wanted the nearest rows in each target.

        Those are the accepted matches, or in an image against itself each keypoint's own entry and clone.
        """
        if not self._is_against_itself():
            return self._matched(wants_tables, seeks_clones=False)
        clones, tables = self._matched(wants_tables, seeks_clones=True)
        number, _, allowed = self.targets[0]
        rows = np.flatnonzero(finite_rows(self.query.descriptors) & allowed_on_diagonal(allowed))
        own = Entries(rows, rows, np.full_like(rows, number), np.zeros(len(rows), np.float32))
        return joined([own, clones]).nearest_first(), tables

    def _is_against_itself(self) -> bool:
        if len(self.targets) != 1 or self.options.preset == "paper":
            return False
        query, train = self.query, self.targets[0].features
        return (
            query.descriptors[0].tobytes()
            == train.descriptors[0].tobytes()  # which settles most calls at once
            and query.frames.tobytes() == train.frames.tobytes()
            and np.array_equal(query.descriptors, train.descriptors, equal_nan=True)
        )

    def _matched(self, wants_tables: bool, seeks_clones: bool) -> tuple[Entries, list[Table | None]]:
        """Each image is matched alone. A query that matches in several keeps its nearest descriptor."""

        def match(
            query: Image, train: Image, allowed: Allowed, options: MatchOptions, kernel: Kernel
        ) -> tuple[NDArray[np.intp], NDArray[np.float32], Table | None]:
            return match_and_rank(query, train, allowed, options, kernel, wants_tables, seeks_clones)

        parts, tables = [], []
        for number, (pairs, distances, table) in self._each(
            match, lambda found: found[0], Aim(1, is_for_each_keypoint=True)
        ):
            images = np.empty(len(pairs), np.intp)
            images.fill(number)
            parts.append(Entries(pairs[:, 0], pairs[:, 1], images, distances))
            tables.append(table)
        return parts[0] if len(parts) == 1 else joined(parts).nearest_first().first_of_each(1), tables

    def _image_of(self, target: Target) -> Image:
        return target.features.image

    def _each(
        self, match: Match[Found], pairs_of: Callable[[Found], Pairs], aim: Aim
    ) -> list[tuple[int, Found]]:
        """What is found in each image, in their order. A shortlist leaves out those with no matches."""
        return self._match_all(self.targets, match)

    def _match_all(self, targets: list[Target], match: Match[Found]) -> list[tuple[int, Found]]:
        """Threads share the small images, which wastes less than sharing the steps of each."""
        query, kernel = self.query.image, current_kernel()

        def one(target: Target, options: MatchOptions = self.options) -> Found:
            return match(query, self._image_of(target), target.allowed, options, kernel)

        small = [each for each in targets if len(self.query) + len(each.features) <= MOST_FOR_ONE_THREAD]
        done = {}
        if len(small) > 1:
            threads = self.options.num_threads or available_cores()
            alone = functools.partial(one, options=_with_threads(self.options, max(1, threads // len(small))))
            with Team(min(threads, len(small))) as team:
                done = dict(
                    zip((each.number for each in small), map_on_team(alone, small, team), strict=True)
                )
        return [(each.number, done[each.number] if each.number in done else one(each)) for each in targets]


@functools.lru_cache(maxsize=16)  # Checking the options again would cost a tenth of a small match.
def _with_threads(options: MatchOptions, num_threads: int) -> MatchOptions:
    return replace(options, num_threads=num_threads)
