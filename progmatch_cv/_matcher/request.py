"""One call's checked input, and the matches that the engine accepts for it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._cv2_objects import make_dmatches
from .._engine.pipeline import match_images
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


@dataclass(frozen=True)
class Request:
    query: Features
    #: The train images that have features. There is none if the query has no features.
    targets: list[Target]
    options: MatchOptions

    def accepted(self) -> Entries:
        """Each image is matched alone. A query that matches in several keeps its nearest descriptor."""
        parts = []
        for number, train, mask in self.targets:
            result = match_images(self.query.image, train.image, mask, self.options, current_kernel())
            images = np.full(len(result), number, np.intp)
            parts.append(Entries(result.pairs[:, 0], result.pairs[:, 1], images, result.distances))
        return parts[0] if len(parts) == 1 else joined(parts).nearest_first().first_of_each(1)
