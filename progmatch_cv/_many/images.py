"""Each image of a set, checked once and prepared once in each process that matches it."""

import threading
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .._engine.image import Image
from .._engine.pipeline import prepare_image
from .._engine.search.descriptors import Norm
from .._inputs.descriptors import check_comparable
from .._inputs.features import Features, checked_features
from .._inputs.kernel import current_kernel
from .._inputs.keypoints import Keypoints
from .._inputs.options import MatchOptions, Preset
from .._inputs.tensors import Tensor
from .._opencv.errors import InputTypeError
from .stop import Stop

_OBJECT_BYTES = 4096  # the Python objects around an image's arrays

Pair: TypeAlias = tuple[Any, Any]
ImageFeatures: TypeAlias = "tuple[Keypoints | None, NDArray[Any] | Tensor | None]"


def images_by_name(features: object) -> dict[Any, Any]:
    if not isinstance(features, Mapping | Sequence) or isinstance(features, str):
        raise InputTypeError(
            "features must be a dict or a list of (keypoints, descriptors), one for each image"
        )
    return dict(features) if isinstance(features, Mapping) else dict(enumerate(features))


def checked_image(key: Any, given: object, norm: Norm | None, preset: Preset) -> Features:
    name = f"features[{key!r}]"
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputTypeError(f"{name} must be (keypoints, descriptors), as detectAndCompute returns them")
    return checked_features((f"{name}[0]", f"{name}[1]"), given[0], given[1], norm, preset)


class SharedImage:
    """Travels to another process as plain arrays, where its token finds the copy already prepared."""

    def __init__(self, token: str, features: Features, has_travelled: bool = False) -> None:
        self.token, self.features, self.has_travelled = token, features, has_travelled
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedImage, (self.token, replace(self.features, _image=None), True)

    @property
    def nbytes(self) -> int:
        features = self.features
        return _OBJECT_BYTES + features.frames.nbytes + features.descriptors.nbytes + features.image.nbytes

    def prepared(self, options: MatchOptions, as_train: bool, stop: Stop) -> Image:
        with self._lock, Team(1, stop) as team:
            team.raise_if_stopped()
            image = self.features.image_made_by(team)
            team.raise_if_stopped()
            prepare_image(image, options, current_kernel(), as_train, stop)
            return image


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
            features = checked_image(key, self._given[key], self._norm, self._preset)
            self._checked[key] = SharedImage(uuid.uuid4().hex, features)
        return self._checked[key]
