"""ProgressiveMatcher: the methods of cv2.DescriptorMatcher."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, overload

from numpy.typing import NDArray

from .._engine.result import MatchResult
from .._engine.search.descriptors import Descriptors
from .._inputs.keypoints import Keypoints, as_given, checked_frames
from .._inputs.options import MatchOptions, OptionKeywords, checked_count, checked_flag
from .._inputs.tensors import Tensor
from .._inputs.windows import Places, Radius
from .._opencv import cv2
from .._opencv.errors import InputTypeError, InputValueError
from . import arguments, ranking, storage
from .checks import Call
from .collection import Collection
from .locks import Locks, own_lock
from .pair_info import StoredKeypoints, check_image_size
from .request import Request
from .settings import Settings, checked_settings
from .usual_call import answer_usual_call, usual_pair_info

if TYPE_CHECKING:
    from typing_extensions import Unpack

Array: TypeAlias = "NDArray[Any] | cv2.UMat | Tensor | None"
Rows: TypeAlias = list[list[cv2.DMatch]]
Answer = TypeVar("Answer")

# Version 3 lacks the index, and 2 also the option `exhaustive`. In 1, frames never have a column of views.
PICKLE_VERSION = 4
_NO_IMAGES = Collection()


class ProgressiveMatcher:  # no cv2 base class: subclasses of those crash when they are deleted
    """A drop-in for cv2.BFMatcher that also uses where the keypoints lie.

    >>> matcher = ProgressiveMatcher(cv2.NORM_L2)
    >>> matcher.setImagePairInfo(kp1, kp2)
    >>> matches = matcher.match(des1, des2)

    Parameters
    ----------
    normType
        One of cv2's five norms. None means L2 for floats and 128 bytes, and Hamming for other bytes.
    crossCheck
        One-to-one matches under any preset, and empty knnMatch(k=1) rows for rejected queries.
    **options
        Any field of `MatchOptions`, such as `preset`, `one_to_one` or `num_threads`.
    """

    # An option cannot be set afterwards, and slots make the attempt an error.
    __slots__ = ("__weakref__", "_locks", "_pair_info", "_state")

    def __init__(
        self, normType: int | str | None = None, crossCheck: bool = False, **options: Unpack[OptionKeywords]
    ) -> None:
        # One value, so that a query or a fork never meets images that were checked under other settings.
        self._state = checked_settings(normType, crossCheck, **options), _NO_IMAGES
        self._locks: Locks = {}  # for changing it
        self._pair_info: dict[str, StoredKeypoints] = {}

    @property
    def _settings(self) -> Settings:
        return self._state[0]

    @property
    def _collection(self) -> Collection:
        return self._state[1]

    @classmethod
    def create(
        cls, normType: int | str | None = None, crossCheck: bool = False, **options: Unpack[OptionKeywords]
    ) -> ProgressiveMatcher:
        """The constructor, under OpenCV's other name for it."""
        return cls(normType, crossCheck, **options)

    @property
    def options(self) -> MatchOptions:
        """The options in force, with the preset's values filled in."""
        return self._settings.options

    def setImagePairInfo(
        self,
        queryKpts: Keypoints | None,
        trainKpts: Keypoints | None,
        queryImageSize: Sequence[int] | None = None,
        trainImageSize: Sequence[int] | None = None,
    ) -> None:
        """Gives the keypoints of the next pair of images. The image sizes are accepted and not needed."""
        check_image_size("queryImageSize", queryImageSize)
        check_image_size("trainImageSize", trainImageSize)
        self._pair_info = usual_pair_info(queryKpts, trainKpts) or {
            side: StoredKeypoints(checked_frames(f"{side}Kpts", keypoints))
            for side, keypoints in (("query", queryKpts), ("train", trainKpts))
            if keypoints is not None
        }

    # fmt: off
    @overload
    def match(self, queryDescriptors: Array, trainDescriptors: Array, mask: Array = None, *,
              queryKpts: Keypoints | None = None, trainKpts: Keypoints | None = None,
              predicted: Places = None, radius: Radius = None) -> list[cv2.DMatch]: ...
    @overload
    def match(self, queryDescriptors: Array, masks: Sequence[Array] | None = None, *,
              queryKpts: Keypoints | None = None) -> list[cv2.DMatch]: ...
    def match(self, *args: Any, **keywords: Any) -> list[cv2.DMatch]:
        """The accepted matches in query order, against `trainDescriptors` or the added images.

        With `predicted`, an (N, 2) place in the train image for each query keypoint, a match lies within
        `radius` pixels of its place. A row of NaN is searched everywhere.
        """
        if (answer := answer_usual_call(self._state[0], self._pair_info, args, keywords, False)) is not None:
            return answer
        call = arguments.bind("match", args, keywords)
        if self._collection and "train" not in self._pair_info and arguments.may_mean_no_masks(args, call):
            del call["trainDescriptors"]
        return self._answer(call, lambda request: request.accepted().as_dmatches())

    @overload
    def knnMatch(self, queryDescriptors: Array, trainDescriptors: Array, k: int, mask: Array = None,
                 compactResult: bool = False, *,
                 queryKpts: Keypoints | None = None, trainKpts: Keypoints | None = None,
                 predicted: Places = None, radius: Radius = None) -> Rows: ...
    @overload
    def knnMatch(self, queryDescriptors: Array, k: int, masks: Sequence[Array] | None = None,
                 compactResult: bool = False, *, queryKpts: Keypoints | None = None) -> Rows: ...
    def knnMatch(self, *args: Any, **keywords: Any) -> Rows:
        """Up to k entries for each query, nearest first.

        All but the accepted match carry a large penalty, so a ratio test keeps what `match` returns.
        """
        if (answer := answer_usual_call(self._state[0], self._pair_info, args, keywords, True)) is not None:
            return answer
        call = arguments.bind("knnMatch", args, keywords)
        k = arguments.checked_k(call["k"])
        if k == 1 and self._settings.cross_check:
            return self._rows(call, ranking.accepted_rows)
        return self._rows(call, lambda request, compact: ranking.knn_rows(request, k, compact))

    @overload
    def radiusMatch(self, queryDescriptors: Array, trainDescriptors: Array, maxDistance: float,
                    mask: Array = None, compactResult: bool = False, *,
                    queryKpts: Keypoints | None = None, trainKpts: Keypoints | None = None,
                    predicted: Places = None, radius: Radius = None) -> Rows: ...
    @overload
    def radiusMatch(self, queryDescriptors: Array, maxDistance: float, masks: Sequence[Array] | None = None,
                    compactResult: bool = False, *, queryKpts: Keypoints | None = None) -> Rows: ...
    def radiusMatch(self, *args: Any, **keywords: Any) -> Rows:
        """The entries of `knnMatch` whose distance, penalty included, is at most `maxDistance`."""
        call = arguments.bind("radiusMatch", args, keywords)
        radius = arguments.checked_radius(call["maxDistance"])
        return self._rows(call, lambda request, compact: ranking.radius_rows(request, radius, compact))
    # fmt: on

    def rankImages(
        self,
        queryDescriptors: Array,
        masks: Sequence[Array] | None = None,
        *,
        queryKpts: Keypoints | None = None,
        maxImages: int | None = 10,
    ) -> list[tuple[int, MatchResult]]:
        """The added images that the query matches, best score first, each as (imgIdx, its own matches).

        An image with no matches is left out, so the list may be empty. `maxImages=None` keeps all the others.
        Of many images that show the same, such as frames, only a few more than `maxImages` are matched.
        """
        most = None if maxImages is None else checked_count("maxImages", maxImages, 1, sys.maxsize)
        call = {"queryDescriptors": queryDescriptors, "masks": masks, "queryKpts": queryKpts}
        return self._answer(call, lambda request: request.ranked_images(most))

    def add(
        self,
        descriptors: Sequence[Array] | Array,
        keypoints: Sequence[Keypoints | None] | Keypoints | None = None,
    ) -> None:
        """Copies images into the collection: a list of each, or one image's array and keypoints."""
        with own_lock(self._locks):
            settings, collection = self._state
            self._state = settings, collection.extended(descriptors, keypoints, settings)

    def train(self) -> None:
        """Prepares the added images now. Otherwise the first match does, once."""
        settings, collection = self._state
        collection.prepare(settings.options)

    def clear(self) -> None:
        """Empties the collection."""
        with own_lock(self._locks):
            self._state = self._settings, _NO_IMAGES

    def empty(self) -> bool:
        """Whether no image has been added."""
        return not self._collection

    def getTrainDescriptors(self) -> tuple[Descriptors, ...]:
        """Copies of the added descriptors, as float32 or uint8."""
        return tuple(features.descriptors.copy() for features in self._collection.images)

    def isMaskSupported(self) -> bool:
        return True

    def clone(self, emptyTrainData: bool = False) -> ProgressiveMatcher:
        """An independent matcher with the same options and keypoints, and by default the collection."""
        twin = type(self).__new__(type(self))
        settings, collection = self._state
        twin._state = settings, _NO_IMAGES if checked_flag("emptyTrainData", emptyTrainData) else collection
        twin._locks, twin._pair_info = {}, dict(self._pair_info)
        getattr(twin, "__dict__", {}).update(getattr(self, "__dict__", {}))  # a subclass's own
        return twin

    @overload
    def write(self, fileName: str | os.PathLike[str]) -> None: ...
    @overload
    def write(self, fs: cv2.FileStorage, name: str = ...) -> None: ...
    def write(self, *args: Any, **keywords: Any) -> None:
        """Stores the norm and the options, not the collection, as YAML, XML or JSON."""
        target, name = arguments.bind_storage("write", ("fileName", "fs"), args, keywords)
        if isinstance(target, cv2.FileStorage):
            storage.write_node(self._settings, target, name)
        elif name is None:
            storage.write_file(self._settings, target)
        else:
            raise InputTypeError("name goes with a cv2.FileStorage. Call write(fileName) or write(fs, name).")

    @overload
    def read(self, fileName: str | os.PathLike[str]) -> None: ...
    @overload
    def read(self, arg1: cv2.FileNode) -> None: ...
    def read(self, *args: Any, **keywords: Any) -> None:
        """Takes the norm and the options that `write` stored. A failed read changes nothing."""
        source, _ = arguments.bind_storage("read", ("fileName", "arg1"), args, keywords)
        is_node = isinstance(source, cv2.FileNode)
        settings = storage.read_node(source, "the FileNode") if is_node else storage.read_file(source)
        with own_lock(self._locks):
            self._restore(settings, [(image.descriptors, image.frames) for image in self._collection.images])

    def __getstate__(self) -> dict[str, Any]:
        settings, collection = self._state
        return {
            "version": PICKLE_VERSION,
            "attributes": getattr(self, "__dict__", {}),
            "settings": settings.as_keywords(),
            "collection": [(image.descriptors, image.frames) for image in collection.images],
            "index": collection.index.saved(),
            "pair_info": {side: (stored.frames, stored.sample) for side, stored in self._pair_info.items()},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] not in range(1, PICKLE_VERSION + 1):
            raise InputValueError(
                f"this matcher was pickled in format version {state['version']}, and this release reads "
                f"versions up to {PICKLE_VERSION}. Upgrade progmatch_cv."
            )
        self._locks = {}
        self._restore(checked_settings(**state["settings"]), state["collection"])
        if state.get("index"):
            self._collection.restore_index(state["index"], self.options)
        self._pair_info = {side: StoredKeypoints(*stored) for side, stored in state["pair_info"].items()}
        getattr(self, "__dict__", {}).update(state["attributes"])

    def __repr__(self) -> str:
        usual = checked_settings(None, False, preset=self.options.preset).as_keywords() | {
            "preset": "default"
        }
        changed = [
            f"{key}={value!r}" for key, value in self._settings.as_keywords().items() if value != usual[key]
        ]
        return f"ProgressiveMatcher({', '.join(changed)})"

    def _restore(self, settings: Settings, images: list[tuple[Any, Any]]) -> None:
        collection = _NO_IMAGES.extended(
            [image[0] for image in images], [as_given(image[1]) for image in images], settings
        )
        self._state = settings, collection

    def _rows(self, call: dict[str, Any], find: Callable[[Request, bool], Rows]) -> Rows:
        compact = checked_flag("compactResult", call.get("compactResult", False))
        return self._answer(call, lambda request: find(request, compact))

    def _answer(self, call: dict[str, Any], respond: Callable[[Request], Answer]) -> Answer:
        """Checks the call and responds. Only then are stored keypoints tied to these descriptors."""
        (settings, collection), pair_info = self._state, self._pair_info
        checked = Call(call, settings, pair_info)
        answer = respond(checked.request(collection))
        pair_info.update(checked.used_keypoints)
        return answer


def with_images_of(source: ProgressiveMatcher, matcher: ProgressiveMatcher) -> ProgressiveMatcher:
    """A clone of the matcher that shares the source's collection and index. They have one norm and preset."""
    twin = matcher.clone()
    twin._state = twin._settings, source._collection
    return twin


ProgressiveMatcher_create = ProgressiveMatcher.create
