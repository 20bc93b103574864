"""The pairs that look alike, judged by as many features as fit in memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import similar_pairs
from .database import Database
from .matching import View
from .pairs import TILE, ListedPairs

# The search holds this many features, whatever the number of images, down to the least for each.
_TOTAL_FEATURES = 2_000_000
_LEAST_PER_IMAGE, _MOST_PER_IMAGE = 128, 2048


def similar_images(database: Database, image_ids: list[int], neighbours: int) -> ListedPairs:
    count = min(max(_TOTAL_FEATURES // len(image_ids), _LEAST_PER_IMAGE), _MOST_PER_IMAGE)
    features = {image_id: _largest(view, count) for image_id, view in _views(database, image_ids)}
    return ListedPairs(similar_pairs(features, neighbours))


def _views(database: Database, image_ids: list[int]) -> Iterator[tuple[int, View]]:
    for start in range(0, len(image_ids), TILE):
        yield from database.read(image_ids[start : start + TILE])[0].items()


def _largest(view: View, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Large features are the likeliest to be found again from another distance."""
    frames = view.frames
    sizes = np.abs(np.linalg.det(frames[:, :, :2]) if frames.ndim == 3 else frames[:, 2:3].sum(axis=1))
    rows = np.argsort(-sizes, kind="stable")[:count]
    return view.keypoints[rows, :2], view.descriptors[rows]
