"""Detection in bounded memory: small keypoints tile by tile, large ones from the image at half its size."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.keypoints import Frames, checked_frames
from .._opencv import cv2
from .._opencv.detectors import Detector

# These keep a whole scale space in floats: for each megapixel SIFT takes 240 MB, KAZE 500 and AKAZE 110.
_TILED = ("sift", "kaze", "akaze")
_TILE_PIXELS = 1_050_000  # just above a quarter of the largest image, so that it is halved once
_LARGE = 12  # a keypoint's size in pixels; at half of it each detector still finds them
_MARGIN = 64  # pixels; holds the descriptor of a keypoint below that size
_GRID = 8  # tiles start on it, so that their octaves sample the pixels that the whole image's would

#: Frames, descriptors and responses.
_Found = tuple[Frames, NDArray[Any], NDArray[np.float32]]


def detect_in_tiles(grey: NDArray[np.uint8], detect: Detector) -> tuple[Frames, NDArray[Any] | None]:
    """The frames and descriptors of the strongest keypoints."""
    parts = list(_parts(grey, detect))
    if not parts:
        return checked_frames("keypoints", []), None
    frames, descriptors, responses = (np.concatenate(column) for column in zip(*parts, strict=True))
    strongest = np.sort(np.argsort(-responses, kind="stable")[: detect.count])
    return frames[strongest], descriptors[strongest]


def _parts(grey: NDArray[np.uint8], detect: Detector) -> Iterator[_Found]:
    if grey.size <= _TILE_PIXELS or detect.name not in _TILED or min(grey.shape) < 2:
        yield from _detected(grey, detect)
        return
    for (top, bottom), (left, right) in itertools.product(*map(_spans, grey.shape)):
        x, y = max(0, left - _MARGIN), max(0, top - _MARGIN)
        for frames, descriptors, responses in _detected(
            grey[y : bottom + _MARGIN, x : right + _MARGIN], detect
        ):
            frames[:, :2] += x, y
            is_inside = ((frames[:, :2] >= (left, top)) & (frames[:, :2] < (right, bottom))).all(axis=1)
            own = is_inside & (frames[:, 2] < _LARGE)
            yield frames[own], descriptors[own], responses[own]
    half = np.asarray(cv2.resize(grey, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), np.uint8)
    for frames, descriptors, responses in _parts(half, detect):
        frames[:, :2] = 2 * frames[:, :2] + 0.5
        frames[:, 2] *= 2
        own = frames[:, 2] >= _LARGE
        yield frames[own], descriptors[own], responses[own]


def _spans(length: int) -> list[tuple[int, int]]:
    count = math.ceil(length / (math.sqrt(_TILE_PIXELS) - 2 * _MARGIN))
    step = _GRID * math.ceil(length / count / _GRID)
    return [(start, start + step) for start in range(0, length, step)]


def _detected(grey: NDArray[np.uint8], detect: Detector) -> Iterator[_Found]:
    """Nothing for an image with no keypoints."""
    keypoints, descriptors = detect(grey)
    if descriptors is not None and keypoints:
        responses = np.array([keypoint.response for keypoint in keypoints], np.float32)
        yield checked_frames("keypoints", keypoints)[:, :4], descriptors, responses
