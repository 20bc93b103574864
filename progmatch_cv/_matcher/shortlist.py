"""A request against a large collection. Only the images that the query's descriptors vote for are matched."""

import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.cores import start_team
from .._engine.image import Image
from .._engine.search.inverted_file import InvertedFile, Votes
from .._engine.search.nearest_in_norm import Table
from .._inputs.features import Features
from .._inputs.kernel import current_kernel
from .._inputs.options import MatchOptions
from .request import Match, Request, Target, targets_among

Found = TypeVar("Found")

FIRST_IMAGES = 6  # A right image is seldom further down, unless it hardly matches at all.
# The shortlist ends after so many images in a row with no match, and one more for each that had some.
LEAST_MISSES = 4
SORTED_FIRST = 64  # Most queries never look further, so the other images are sorted only if need be.


class Shortlist(Request):
    def __init__(
        self,
        query: Features,
        images: tuple[Features, ...],
        masks: dict[int, NDArray[np.uint8]],
        options: MatchOptions,
        file: InvertedFile,
    ) -> None:
        super().__init__(query, [], options)
        self._images, self._masks, self._file = images, masks, file
        self._votes: Votes | None = None
        #: How many of `best_first` have been matched.
        self.num_tried = 0

    @property
    def targets(self) -> list[Target]:
        """Listed only for the rare call that reads every image."""
        self._targets = self._targets or targets_among(self._images, self._masks)
        return self._targets

    @property
    def is_empty(self) -> bool:
        return False

    def longest_squared(self) -> float:
        return max(self.query.image.longest_squared, self._file.longest_squared)

    def near_rows(self, k: int) -> tuple[Table, NDArray[np.intp]]:
        """Up to k rows for each query that the index finds in the whole collection, and their images."""
        query = self.query
        with start_team(self.options.num_threads, len(query)) as team:
            self._votes = self._file.votes(query, self._masks, k, team)
            distances = self._file.sort(query, self._votes, current_kernel(), team)
        places = self._votes.nearest
        return Table(places[..., 1].copy(), distances), places[..., 0].astype(np.intp)

    def best_first(self) -> Iterator[Target]:
        """Every image that may match, by its votes."""
        if self._votes is None:
            with start_team(self.options.num_threads, len(self.query)) as team:
                self._votes = self._file.votes(self.query, self._masks, 0, team)
        lack = -self._votes.scores
        last = min(SORTED_FIRST, len(lack)) - 1
        is_early = lack <= np.partition(lack, last)[last]
        for numbers in map(np.flatnonzero, (is_early, ~is_early)):
            for number in numbers[np.argsort(lack[numbers], kind="stable")].tolist():
                target = Target(number, self._images[number], self._masks.get(number))
                if len(target.features) and (target.mask is None or target.mask.any()):
                    yield target

    def _is_against_itself(self) -> bool:
        return False

    def _image_of(self, target: Target) -> Image:
        """Kept, it would take several times the memory of the index, to save a fraction of a match."""
        train = target.features
        return Image(train.frames, train.descriptors, train.norm, train.preset)

    def _each(self, match: Match[Found], has_matches: Callable[[Found], object]) -> list[tuple[int, Found]]:
        """The rounds do not depend on the number of threads, so neither does the answer."""
        waiting, size, misses = self.best_first(), FIRST_IMAGES, 0
        hits: list[tuple[int, Found]] = []
        while batch := list(itertools.islice(waiting, size)):
            for number, found in self._match_all(batch, match):
                misses += 1
                if has_matches(found):
                    hits.append((number, found))
                    misses = 0
            self.num_tried += len(batch)
            lacking = LEAST_MISSES + len(hits) - misses
            size = max(lacking, LEAST_MISSES) if lacking > 0 else 0
        return sorted(hits, key=lambda hit: hit[0])
