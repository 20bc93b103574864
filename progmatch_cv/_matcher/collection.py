"""The images given to add."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._engine.hardware.cores import start_team
from .._engine.pipeline import prepare_image
from .._engine.search.image_index import ImageIndex, restored_index
from .._engine.search.inverted_file import InvertedFile
from .._inputs.descriptors import check_comparable, checked_descriptors, is_array
from .._inputs.features import Features, checked_features
from .._inputs.kernel import current_kernel
from .._inputs.limits import check_collection
from .._inputs.options import MatchOptions
from .._inputs.tensors import as_array
from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError
from .locks import Locks, own_lock
from .settings import Settings

MOST_MATCHED_IN_FULL = (
    32  # So many images take only a few times as long as a shortlist, which might miss one.
)
_USAGE = "matcher.add([des1, des2], keypoints=[kp1, kp2])"


@dataclass(eq=False)
class Collection:
    """Its images never change, so threads and clones can share it. `extended` makes a new one."""

    images: tuple[Features, ...] = ()
    #: The first image that has features, and how many have.
    model: Features | None = None
    num_filled: int = 0
    num_rows: int = 0
    #: Of the first images. It is replaced only by a complete one.
    index: ImageIndex = field(default_factory=ImageIndex)
    _locks: Locks = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.images)

    def inverted_file(self, options: MatchOptions) -> InvertedFile | None:
        """Of all the images, or None if all are to be matched."""
        if options.exhaustive or self.num_filled <= MOST_MATCHED_IN_FULL:
            return None
        if self.index.num_images < len(self):
            with own_lock(self._locks):
                if self.index.num_images < len(self):
                    with start_team(options.num_threads, self.num_rows - self.index.num_rows) as team:
                        self.index = self.index.covering(self.images, current_kernel(), team)
        return self.index.file

    def restore_index(self, saved: dict[str, Any], options: MatchOptions) -> None:
        with start_team(options.num_threads, self.num_rows) as team:
            self.index = restored_index(saved, self.images, current_kernel(), team)

    def prepare(self, options: MatchOptions) -> None:
        if self.inverted_file(options) is None:
            for features in self.images:
                prepare_image(features.image, options, current_kernel(), as_train=True)

    def extended(self, descriptors: Any, keypoints: Any, settings: Settings) -> "Collection":
        """With copies of these images after its own."""
        descriptors, keypoints = as_array("descriptors", descriptors), as_array("keypoints", keypoints)
        if descriptors is None or (is_array(descriptors) and not _is_stack(descriptors)):
            descriptors = [descriptors]
        if not isinstance(descriptors, list | tuple | np.ndarray):
            raise InputTypeError(f"descriptors must be a list of arrays, as in {_USAGE}")
        if len(descriptors) and isinstance(descriptors[0], cv2.KeyPoint):
            descriptors = [descriptors]  # so that the mix-up is named below
        added, model, num_rows = [], self.model, self.num_rows
        for i, (rows, points) in enumerate(
            zip(descriptors, _by_image(keypoints, len(descriptors)), strict=True)
        ):
            name, points_name = f"descriptors[{i}]", f"keypoints[{i}]"
            rows = checked_descriptors(name, rows).copy()
            num_rows += len(rows)
            check_collection("descriptors", len(self) + len(descriptors), num_rows)
            if points is None and len(rows):
                raise InputValueError(f"{name} has no keypoints, and this matcher needs them. Call {_USAGE}.")
            added.append(
                checked_features((points_name, name), points, rows, settings.norm, settings.options.preset)
            )
            if model is not None:
                check_comparable(name, rows, "an image added before it", model.descriptors)
            elif len(rows):
                model = added[-1]
        num_filled = self.num_filled + sum(len(image) > 0 for image in added)
        return Collection(self.images + tuple(added), model, num_filled, num_rows, self.index)


def _is_stack(array: Any) -> bool:
    if not isinstance(array, np.ndarray):
        return False
    return (array.ndim == 3 and array.shape[2] > 1) or (array.ndim == 1 and array.dtype == object)


def _by_image(keypoints: Any, num_images: int) -> Sequence[Any]:
    if keypoints is None:
        return [None] * num_images
    if not isinstance(keypoints, list | tuple | np.ndarray) or getattr(keypoints, "ndim", 1) == 0:
        raise InputTypeError(f"keypoints must be a list with an entry for each image, as in {_USAGE}")
    is_numeric = isinstance(keypoints, np.ndarray) and keypoints.dtype != object
    is_bare = is_numeric or not len(keypoints) or isinstance(keypoints[0], cv2.KeyPoint)
    if is_bare and num_images == 1:
        return [keypoints]
    if len(keypoints) != num_images:
        raise InputValueError(
            f"keypoints has {len(keypoints)} entries for the {num_images} images added. Call {_USAGE}."
        )
    return list(keypoints)
