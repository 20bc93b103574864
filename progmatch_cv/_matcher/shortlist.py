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
from .request import Aim, Match, Pairs, Request, Target, targets_among
from .rounds import Rounds, is_crowd

Found = TypeVar("Found")

LEAST_CROWDING = (
    5  # Lists of unrelated images, or of a video that moves, are up to 4 times as long as planned.
)
LEAST_SAMPLE = 40  # rows that vote
# An image that matches this share of the query's keypoints leaves too few for any other to score much higher.
DECISIVE_SHARE = 0.6
# Among a video's frames, so many float rows choose one with over 0.8 of the best score. Binary rows may not.
FIRST_VOTERS = 64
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
        #: How many images have been matched.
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

    def _scores(self, voters: NDArray[np.bool_]) -> NDArray[np.float64]:
        if self._votes is not None and voters.all():
            return self._votes.scores
        with start_team(self.options.num_threads, len(self.query)) as team:
            return self._file.votes(self.query, self._masks, 0, team, voters=voters).scores

    def best_first(self, scores: NDArray[np.float64] | None = None) -> Iterator[Target]:
        """Every image that may match, by these scores, or else by the votes of all the query's rows."""
        lack = -(self._scores(np.ones(len(self.query), bool)) if scores is None else scores)
        last = min(SORTED_FIRST, len(lack)) - 1
        is_early = lack <= np.partition(lack, last)[last]
        for numbers in map(np.flatnonzero, (is_early, ~is_early)):
            for number in numbers[np.argsort(lack[numbers], kind="stable")].tolist():
                features, mask = self._images[number], self._masks.get(number)
                if len(features) and (mask is None or mask.any()):
                    yield Target(number, features, mask)

    def _is_against_itself(self) -> bool:
        return False

    def _image_of(self, target: Target) -> Image:
        """Kept, it would take several times the memory of the index, to save a fraction of a match."""
        train = target.features
        return Image(train.frames, train.descriptors, train.norm, train.preset)

    def _each(
        self, match: Match[Found], pairs_of: Callable[[Found], Pairs], aim: Aim
    ) -> list[tuple[int, Found]]:
        """The rounds do not depend on the number of threads, so neither does the answer."""
        tried: dict[int, Found] = {}

        def finds_enough(voters: NDArray[np.bool_]) -> bool:
            rounds, scores = Rounds(aim, len(self.query)), self._scores(voters)
            waiting, size = self.best_first(scores), rounds.first_size(scores)
            while batch := list(itertools.islice(waiting, size)):
                tried.update(self._match_all([each for each in batch if each.number not in tried], match))
                for target in batch:
                    rounds.record(pairs_of(tried[target.number])[:, 0])
                if (unmatched := rounds.new_voters()) is not None:
                    again = self.best_first(self._scores(voters & unmatched))
                    waiting = (target for target in again if target.number not in tried)
                size = rounds.next_size()
            return rounds.has_enough()

        def first_image_decides() -> bool:
            """The next frame of a video needs neither the votes of all rows nor a second match."""
            if aim != Aim(1) or self.query.norm.is_binary or self._file.crowding >= LEAST_CROWDING:
                return False
            voters = np.zeros(len(self.query), bool)
            voters[np.arange(FIRST_VOTERS) * len(voters) // FIRST_VOTERS] = True
            scores = self._scores(voters)
            if not is_crowd(scores) or (best := next(self.best_first(scores), None)) is None:
                return False
            tried.update(self._match_all([best], match))
            return len(pairs_of(tried[best.number])) >= DECISIVE_SHARE * len(voters)

        def sample_finds_enough() -> bool:
            """Hundreds of copies make each vote slow, and a sample of the rows finds them as well."""
            step = 1 if aim.images is None or aim.is_for_each_keypoint else int(self._file.crowding)
            step = min(step, len(self.query) // LEAST_SAMPLE)
            return step >= LEAST_CROWDING and finds_enough(np.arange(len(self.query)) % step == 0)

        if not first_image_decides() and not sample_finds_enough():
            finds_enough(np.ones(len(self.query), bool))
        self.num_tried = len(tried)
        return [(number, tried[number]) for number in sorted(tried) if len(pairs_of(tried[number]))]
