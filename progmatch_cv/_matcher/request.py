"""One call's checked input, and the matches that the engine accepts for it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._cv2_objects import make_dmatches
from .._engine.pipeline import match_and_rank
from .._engine.search.distances import finite_rows
from .._engine.search.nearest_in_norm import Table
from .._inputs.features import Features
from .._inputs.masks import Mask
from .._kernel import current_kernel
from .._opencv import cv2
from .._options import MatchOptions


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


class Target(NamedTuple):
    number: int
    features: Features
    mask: Mask


class Request(NamedTuple):
    query: Features
    #: The train images that have features. There is none if the query has no features.
    targets: list[Target]
    options: MatchOptions

    def accepted(self) -> Entries:
        return self._matched(wants_tables=False, seeks_clones=False)[0]

    def leaders(self, wants_tables: bool) -> tuple[Entries, list[Table | None]]:
        """The entries that carry no penalty, and if wanted the nearest rows in each target.

        Those are the accepted matches, or in an image against itself each keypoint's own entry and clone.
        """
        if not self._is_against_itself():
            return self._matched(wants_tables, seeks_clones=False)
        clones, tables = self._matched(wants_tables, seeks_clones=True)
        number, _, mask = self.targets[0]
        rows = np.flatnonzero(
            finite_rows(self.query.descriptors) & (True if mask is None else mask.diagonal() != 0)
        )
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
        parts, tables = [], []
        for number, train, mask in self.targets:
            pairs, distances, table = match_and_rank(
                self.query.image,
                train.image,
                mask,
                self.options,
                current_kernel(),
                wants_tables,
                seeks_clones,
            )
            images = np.empty(len(pairs), np.intp)
            images.fill(number)
            parts.append(Entries(pairs[:, 0], pairs[:, 1], images, distances))
            tables.append(table)
        return parts[0] if len(parts) == 1 else joined(parts).nearest_first().first_of_each(1), tables
