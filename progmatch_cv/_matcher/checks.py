"""From the arguments of a matching method, and what the matcher holds, to a checked request."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._engine.search.descriptors import Descriptors, Norm
from .._inputs.descriptors import check_comparable, checked_descriptors
from .._inputs.features import Features, checked_features, paired_features
from .._inputs.masks import checked_mask, checked_masks
from .._inputs.windows import allowed_by, checked_discs
from .._opencv.errors import InputValueError
from .collection import Collection
from .pair_info import StoredKeypoints
from .request import Request, Target, targets_among
from .settings import Settings
from .shortlist import Shortlist

_PAIR_CURE = (
    "Add the line matcher.setImagePairInfo(kp1, kp2) before this call, or pass queryKpts=kp1, trainKpts=kp2."
)
_COLLECTION_CURE = "Pass them with the descriptors, as in matcher.match(des, queryKpts=kp)."


class Call:
    """One call's arguments by name. With no features on a side, it needs no keypoints."""

    def __init__(
        self, arguments: Mapping[str, Any], settings: Settings, pair_info: Mapping[str, StoredKeypoints]
    ) -> None:
        self._arguments, self._settings, self._pair_info = arguments, settings, pair_info
        self._is_pair = "trainDescriptors" in arguments
        #: The stored keypoints that the request uses, now tied to their descriptors.
        self.used_keypoints: dict[str, StoredKeypoints] = {}

    def request(self, collection: Collection) -> Request:
        rows = checked_descriptors("queryDescriptors", self._arguments["queryDescriptors"])
        return self._pair_request(rows) if self._is_pair else self._collection_request(rows, collection)

    def _pair_request(self, rows: Descriptors) -> Request:
        train_rows = checked_descriptors("trainDescriptors", self._arguments["trainDescriptors"])
        check_comparable("queryDescriptors", rows, "trainDescriptors", train_rows)
        discs = checked_discs(self._arguments.get("predicted"), self._arguments.get("radius"), len(rows))
        if not len(rows) or not len(train_rows):
            return self._empty_request(rows)
        query, train = self._features("query", rows), self._features("train", train_rows)
        mask = checked_mask("mask", self._arguments.get("mask"), (len(query), len(train)))
        return Request(
            query, [Target(0, train, allowed_by(discs, mask, train.frames))], self._settings.options
        )

    def _collection_request(self, rows: Descriptors, collection: Collection) -> Request:
        if collection.model is not None:
            check_comparable("queryDescriptors", rows, "an added image", collection.model.descriptors)
        masks = checked_masks(self._arguments.get("masks"), len(rows), collection.images)
        if not len(rows) or collection.model is None:
            return self._empty_request(rows)
        query, options = self._features("query", rows), self._settings.options
        if (file := collection.inverted_file(options)) is not None:
            return Shortlist(query, collection.images, masks, options, file)
        return Request(query, targets_among(collection.images, masks), options)

    def _empty_request(self, rows: Descriptors) -> Request:
        options = self._settings.options
        return Request(Features(np.empty((0, 4)), rows[:0], Norm.L2, options.preset), [], options)

    def _features(self, side: str, rows: Descriptors) -> Features:
        name, rows_name = f"{side}Kpts", f"{side}Descriptors"
        norm, preset = self._settings.norm, self._settings.options.preset
        if self._arguments.get(name) is not None:
            return checked_features((name, rows_name), self._arguments[name], rows, norm, preset)
        if side not in self._pair_info:
            cure = _PAIR_CURE if self._is_pair else _COLLECTION_CURE
            raise InputValueError(f"{name} is missing: this matcher needs the keypoints too. {cure}")
        stored = self.used_keypoints[side] = self._pair_info[side].used_with(rows_name, rows)
        return paired_features((f"{name} of setImagePairInfo", rows_name), stored.frames, rows, norm, preset)
