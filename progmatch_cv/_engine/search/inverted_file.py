"""The descriptors of many images, filed under one vocabulary."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from .descriptors import Descriptors, Norm
from .distances import finite_rows
from .index import Kernel
from .places import sort_places
from .postings import Postings, filed, merged, with_angles
from .vocabulary import Vocabulary
from .voting import vote

# Times the root of the number of rows. Finding a row's words then takes about as long as reading their lists.
WORDS_PER_ROOT = 8
LEAST_ROWS_PER_WORD = 64  # Shorter lists would lose neighbours and save no time.
PROBES = 4  # The lists of so many words are searched for each row of a query.
SAMPLE_PER_WORD = 8
LEAST_SAMPLE = 1024
LEAST_DISTINCT = 32  # Fewer rows do not show how descriptors spread.
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
ROWS_PER_BATCH = 1 << 18  # This bounds the scratch memory of filing.
# Each part is so many times as large as the next. A search then reads few parts, and a row is seldom moved.
MERGE_RATIO = 8


class Described(Protocol):
    """An image's checked features."""

    frames: NDArray[np.float64]
    descriptors: Descriptors
    norm: Norm


class Votes(NamedTuple):
    #: For each image, how far its votes exceed those that an image of its size gets by chance.
    scores: NDArray[np.float64]
    #: For each query row, the (image, row) of some near rows, and then -1.
    nearest: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class InvertedFile:
    vocabulary: Vocabulary
    #: Each image's descriptors. Their sizes and addresses spare a query from visiting thousands of objects.
    images: tuple[Descriptors, ...] = ()
    sizes: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    addresses: NDArray[np.uintp] = field(default_factory=lambda: np.empty(0, np.uintp))
    parts: tuple[Postings, ...] = ()
    #: The squared length of the longest float descriptor.
    longest_squared: float = 0

    def extended(
        self, images: Sequence[Described], team: Team, known: NDArray[np.int32] | None = None
    ) -> "InvertedFile":
        """With these images after its own. `known` is what `words_of_rows` gave for them, if anything."""
        vocabulary, longest, new = self.vocabulary, self.longest_squared, []
        for batch in _batches(images, len(self.sizes)):
            codes, places = [], []
            for image in batch.values():
                coded, rows, length = vocabulary.encode(image.descriptors, team)
                codes.append(coded)
                places.append(with_angles(rows, image.frames))
                longest = max(longest, length)
            numbers, stacked = np.array(list(batch), np.int32).repeat(list(map(len, codes))), np.vstack(codes)
            if known is None:
                words = vocabulary.home_words(stacked, team)
            else:
                words, known = np.split(known, [len(stacked)])
                if len(words) < len(stacked) or not np.all((words >= 0) & (words < vocabulary.size)):
                    return self.extended(images, team)
            new.append(filed(stacked, numbers, np.concatenate(places), words, vocabulary.size))
        parts = list(self.parts)
        while new and parts and parts[-1].count < MERGE_RATIO * sum(part.count for part in new):
            new.insert(0, parts.pop())
        parts += [merged(new)] if new else []
        arrays = tuple(image.descriptors for image in images)
        sizes = np.append(self.sizes, np.array(list(map(len, arrays)), np.intp))
        addresses = np.append(self.addresses, np.array([array.ctypes.data for array in arrays], np.uintp))
        return InvertedFile(vocabulary, self.images + arrays, sizes, addresses, tuple(parts), longest)

    @property
    def crowding(self) -> float:
        """How many times as long as planned a row's list is, on average. Copies of a scene raise it."""
        lengths = np.sum([part.lengths() for part in self.parts], axis=0, dtype=np.int64)
        count = max(1, int(lengths.sum()))
        return int(np.square(lengths).sum()) * _num_words(count) / count**2

    def words_of_rows(self) -> NDArray[np.int32]:
        """Of the rows that are filed, in the order of the images."""
        words = np.full(self.sizes.sum(), -1, np.int32)
        for part in self.parts:
            part.write_words(self.sizes.cumsum() - self.sizes, words)
        return words[words >= 0]

    def votes(
        self,
        query: Described,
        masks: dict[int, NDArray[np.uint8]],
        k: int,
        team: Team,
        skipped: int = -1,
        voters: NDArray[np.bool_] | None = None,
    ) -> Votes:
        """The query has rows. The image `skipped` and the pairs that a mask forbids are not searched.

        `voters` marks the rows that take part, if not all do.
        """
        scores, nearest = np.zeros(len(self.sizes)), np.full((len(query.descriptors), k, 2), -1, np.int32)
        if voters is not None and not voters.any():
            return Votes(scores, nearest)
        if voters is None or voters.all():
            codes, rows, _ = self.vocabulary.encode(query.descriptors, team)
        else:
            codes, rows, _ = self.vocabulary.encode(query.descriptors[voters], team)
            rows = np.flatnonzero(voters).astype(np.int32)[rows]
        if len(rows):
            words, places = (
                self.vocabulary.nearest_words(codes, PROBES, team),
                with_angles(rows, query.frames),
            )
            votes, nearest[rows] = vote(
                self.vocabulary, self.parts, codes, places, words, len(self.sizes), masks, skipped, k, team
            )
            # Chance votes grow with an image's size, and their spread with its root.
            excess = votes - self.sizes * (votes.sum() / self.sizes.sum())
            scores = excess / np.sqrt(np.maximum(self.sizes, 1))
        return Votes(scores, nearest)

    def sort(self, query: Described, votes: Votes, kernel: Kernel, team: Team) -> NDArray[np.float32]:
        """Sorts the near rows of these votes by their distances in the query's norm, and returns those."""
        return sort_places(query.descriptors, query.norm, self.addresses, votes.nearest, kernel, team)


def _batches(images: Sequence[Described], first: int) -> Iterator[dict[int, Described]]:
    """The images that have rows, by their numbers."""
    batch, rows = {}, 0
    for number, image in enumerate(images, first):
        if len(image.descriptors):
            batch[number], rows = image, rows + len(image.descriptors)
        if rows >= ROWS_PER_BATCH:
            yield batch
            batch, rows = {}, 0
    if batch:
        yield batch


def _num_words(num_rows: int) -> int:
    return max(1, min(WORDS_PER_ROOT * math.isqrt(num_rows), num_rows // LEAST_ROWS_PER_WORD))


def empty_file(
    images: Sequence[Described],
    num_rows: int,
    sampled_rows: int,
    kernel: Kernel,
    team: Team,
    known: tuple[int, NDArray[np.uint8]] | None = None,
) -> InvertedFile | None:
    """With words enough for `num_rows`, from the first `sampled_rows`. None if those are nearly all alike."""
    size = _num_words(num_rows)
    sample = _sample(images, sampled_rows, max(SAMPLE_PER_WORD * size, LEAST_SAMPLE))
    if len(sample) < LEAST_DISTINCT:
        return None
    norm = next(image.norm for image in images if len(image.descriptors))
    return InvertedFile(Vocabulary(sample, norm, size, kernel, team, known))


def _sample(images: Sequence[Described], num_rows: int, count: int) -> Descriptors:
    """Of `count` of the first `num_rows` rows, those that are distinct, finite and not all zeros."""
    # Steps of the golden ratio spread evenly, and unlike equal steps never keep time with the images' sizes.
    chosen = np.unique((np.arange(count) * GOLDEN_RATIO % 1 * num_rows).astype(np.intp))
    starts = np.cumsum([0, *(len(image.descriptors) for image in images)])
    bounds = chosen.searchsorted(starts)
    sample = np.vstack(
        [
            images[n].descriptors[chosen[bounds[n] : bounds[n + 1]] - starts[n]]
            for n in np.flatnonzero(np.diff(bounds)).tolist()
        ]
    )
    sample = sample[list({hash(row.tobytes()): n for n, row in enumerate(sample)}.values())]
    return sample[finite_rows(sample) & sample.any(axis=1)]
