"""Each image of a set, checked once and prepared once in each process that matches it."""

import threading
import uuid
from collections import OrderedDict
from dataclasses import replace
from typing import Any

from .._engine.image import Image
from .._engine.pipeline import match_images, prepare_image
from .._engine.search.descriptors import Norm
from .._errors import InputTypeError
from .._inputs.descriptors import check_comparable, checked_descriptors
from .._inputs.features import Features, checked_features
from .._inputs.keypoints import checked_frames
from .._kernel import current_kernel
from .._options import MatchOptions, Preset
from .._result import MatchResult

# What a worker process keeps between pairs: about 250 images of 2,000 SIFT features.
KEPT_DESCRIPTOR_BYTES = 1 << 28


class SharedImage:
    """Travels to another process as plain arrays, where its token finds the copy already prepared."""

    def __init__(self, token: str, features: Features) -> None:
        self.token, self.features, self._lock = token, features, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.token, replace(self.features, _image=None))

    def prepared(self, options: MatchOptions, as_train: bool) -> Image:
        with self._lock:
            prepare_image(self.features.image, options, current_kernel(), as_train)
            return self.features.image


class _RecentImages:
    def __init__(self) -> None:
        self._by_token: OrderedDict[str, SharedImage] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def get(self, token: str, features: Features) -> SharedImage:
        with self._lock:
            if token not in self._by_token:
                self._by_token[token] = SharedImage(token, features)
                self._bytes += features.descriptors.nbytes
            self._by_token.move_to_end(token)
            while self._bytes > KEPT_DESCRIPTOR_BYTES and len(self._by_token) > 2:
                self._bytes -= self._by_token.popitem(last=False)[1].features.descriptors.nbytes
            return self._by_token[token]


_recent = _RecentImages()


def _arrive(token: str, features: Features) -> SharedImage:
    return _recent.get(token, features)


def match_pair(query: SharedImage, train: SharedImage, options: MatchOptions) -> MatchResult:
    return match_images(
        query.prepared(options, False), train.prepared(options, True), None, options, current_kernel()
    )


class ImageSet:
    """Checks an image when a pair first needs it, so that a bad one fails only its own pairs."""

    def __init__(self, given: dict[Any, Any], norm: Norm | None, preset: Preset) -> None:
        self._given, self._norm, self._preset = given, norm, preset
        self._checked: dict[Any, SharedImage] = {}

    def of_pair(self, first: Any, second: Any) -> tuple[SharedImage, SharedImage]:
        query, train = self._get(first), self._get(second)
        names = f"features[{first!r}]", f"features[{second!r}]"
        check_comparable(names[0], query.features.descriptors, names[1], train.features.descriptors)
        return query, train

    def _get(self, key: Any) -> SharedImage:
        if key not in self._checked:
            name, given = f"features[{key!r}]", self._given[key]
            if not isinstance(given, tuple | list) or len(given) != 2:
                raise InputTypeError(
                    f"{name} must be (keypoints, descriptors), as detectAndCompute returns them"
                )
            rows, frames = checked_descriptors(f"{name}[1]", given[1]), checked_frames(f"{name}[0]", given[0])
            features = checked_features(f"{name}[0]", frames, f"{name}[1]", rows, self._norm, self._preset)
            self._checked[key] = SharedImage(uuid.uuid4().hex, features)
        return self._checked[key]
