"""Picks the pairs of a set of images that are worth matching."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._engine.hardware.cores import start_team
from .._engine.search.image_index import ImageIndex
from .._inputs.descriptors import check_comparable
from .._inputs.features import Features
from .._inputs.kernel import current_kernel
from .._inputs.limits import check_collection
from .._inputs.norms import checked_norm
from .._inputs.options import checked_count, resolve_options
from .images import ImageFeatures, Pair, checked_image, images_by_name

# So many of an image's keypoints tell what it shows, and more would only cost time.
MOST_VOTERS = 4096


def similar_pairs(
    features: Mapping[Any, ImageFeatures] | Sequence[ImageFeatures],
    per_image: int = 20,
    *,
    normType: int | None = None,
    num_threads: int | None = None,
) -> list[Pair]:
    """Pairs each image with those that look most like it, for `match_many`.

    Each pair is listed once, in the order of `features`. An image with no features is in none.

    Parameters
    ----------
    features
        Each image's (keypoints, descriptors), as detectAndCompute returns them: a dict by name, or a list.
    per_image
        How many partners each image chooses. It is also paired with those that choose it.
    normType, num_threads
        As for `match_arrays`.
    """
    per_image = checked_count("per_image", per_image, 1, sys.maxsize)
    options, norm = resolve_options(num_threads=num_threads), checked_norm(normType)
    given = images_by_name(features)
    check_collection("features", len(given), 0)
    names: list[Any] = []
    images: list[Features] = []
    num_rows = 0
    for name, entry in given.items():
        if len(image := checked_image(name, entry, norm, options.preset)):
            names.append(name)
            images.append(image)
            num_rows += len(image)
            check_collection("features", len(images), num_rows)
            check_comparable(
                f"features[{name!r}]", image.descriptors, f"features[{names[0]!r}]", images[0].descriptors
            )
    if len(images) <= per_image + 1:
        return list(itertools.combinations(names, 2))
    pairs: set[tuple[int, int]] = set()
    with start_team(options.num_threads, num_rows) as team:
        file = ImageIndex().covering(images, current_kernel(), team).file
        if file is None:  # Nothing tells these images apart.
            return list(itertools.combinations(names, 2))
        for number, image in enumerate(images):
            scores = file.votes(_voters(image), {}, 0, team, skipped=number).scores
            scores[number] = -np.inf
            partners = np.argsort(-scores, kind="stable")[:per_image].tolist()
            pairs.update((min(number, other), max(number, other)) for other in partners)
    return [(names[first], names[second]) for first, second in sorted(pairs)]


def _voters(image: Features) -> Features:
    if len(image) <= MOST_VOTERS:
        return image
    rows = np.arange(MOST_VOTERS) * len(image) // MOST_VOTERS
    return Features(image.frames[rows], image.descriptors[rows], image.norm, image.preset)
