"""What runs on a worker: it matches and verifies a batch of pairs, and never sees the database."""

import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._engine.pipeline import match_images
from ..._engine.search.coding import SIFT_WIDTH
from ..._inputs.descriptors import check_comparable
from ..._inputs.features import Features, checked_features
from ..._inputs.kernel import current_kernel
from ..._inputs.options import resolve_options
from .pairs import Pair
from .verification import Matches, verified

_SIFT_LENGTH = 512  # of a descriptor as COLMAP stores it
_OPTIONS = resolve_options(num_threads=1)  # batches are the unit of parallel work


@dataclass(frozen=True)
class View:
    camera: Any
    #: As COLMAP stores them: x and y; then scale and radians, or a 2 x 2 matrix, or nothing.
    keypoints: NDArray[np.float32]
    descriptors: NDArray[Any]

    @property
    def frames(self) -> NDArray[np.float32]:
        if self.keypoints.shape[1] == 6:
            return self.keypoints[:, [[2, 3, 0], [4, 5, 1]]]
        return np.hstack([self.keypoints[:, :3], np.degrees(self.keypoints[:, 3:])])

    @property
    def rows(self) -> NDArray[Any]:
        """COLMAP's SIFT is RootSIFT already. At length 1, the engine does not take its roots again."""
        is_sift = self.descriptors.dtype == np.uint8 and self.descriptors.shape[1] == SIFT_WIDTH
        return self.descriptors / np.float32(_SIFT_LENGTH) if is_sift else self.descriptors

    @cached_property
    def features(self) -> Features:
        """The batches that share a view also share its trees and its index."""
        return checked_features(("keypoints", "descriptors"), self.frames, self.rows, None, _OPTIONS.preset)


@dataclass(frozen=True)
class Batch:
    views: dict[int, View]
    #: With the matches that the database has, where those only need verifying.
    pairs: dict[Pair, Matches | None]


@dataclass(frozen=True)
class Outcome:
    pair: Pair
    matches: Matches
    geometry: Any
    #: None where the matches are the database's own.
    score: float | None

    @property
    def is_new(self) -> bool:
        return self.score is not None

    @property
    def is_verified(self) -> bool:
        return len(self.geometry.inlier_matches) > 0


def match_batch(batch: Batch, stop: threading.Event | None = None) -> list[Outcome]:
    outcomes = []
    for pair, matches in batch.pairs.items():
        if stop is not None and stop.is_set():
            break
        score = None
        if matches is None:
            query, train = (batch.views[image_id].features for image_id in pair)
            check_comparable(f"image {pair[0]}", query.descriptors, f"image {pair[1]}", train.descriptors)
            # Third images give the mapper what the further searches of a hard pair would, and sooner.
            found = match_images(
                query.image, train.image, None, _OPTIONS, current_kernel(), stop, hard_search=False
            )
            matches, score = found.pairs.astype(np.uint32), found.score
        first, second = (batch.views[image_id] for image_id in pair)
        outcomes.append(Outcome(pair, matches, verified(first, second, matches, score is not None), score))
    return outcomes
