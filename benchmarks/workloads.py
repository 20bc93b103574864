"""The pairs of views that the speed benchmark times."""

import functools
import math
from pathlib import Path

import cv2
import numpy as np
from datasets import find_pairs
from peers import View

from progmatch_cv._app.detectors import Detector
from progmatch_cv._app.image_files import read_image
from progmatch_cv.data import _scenes as scenes

PIXELS_PER_KEYPOINT = 60  # the rendered texture gives SIFT a little more than this density
TILE = 1200  # a large image is detected in tiles, to bound SIFT's memory


def photographs(folder: Path, most: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pairs spread evenly over the sequences, and so over easy and hard levels."""
    pairs = find_pairs(folder)
    chosen = sorted(set(np.linspace(0, len(pairs) - 1, most).round().astype(int)))
    return [(read_image(pairs[i].first), read_image(pairs[i].second)) for i in chosen]


def rendered() -> list[tuple[np.ndarray, np.ndarray]]:
    size = (1000, 750)
    wall = scenes.texture(*size)
    views = [scenes.viewpoint(size, *pose) for pose in ((10, 1.05, 0.1), (70, 0.7, 0.3))]
    planes = [(scenes.develop(wall, 0), scenes.photograph(wall, view, size, 1)) for view in views]
    return [*planes, scenes.facade_pair()[:2]]


def detected(images: list[tuple[np.ndarray, np.ndarray]], name: str, count: int) -> list[tuple[View, View]]:
    detect = Detector(name, count)
    if name == "sift" and count > 2000:  # with OpenCV's thresholds, a small photograph has too few
        detect = functools.partial(cv2.SIFT_create(count, 6, 0.004, 20).detectAndCompute, mask=None)
    return [(View(*detect(a), a.shape[:2]), View(*detect(b), b.shape[:2])) for a, b in images]


@functools.cache
def large_pair(count: int) -> tuple[View, View]:
    """Two rendered views that are large enough for this many SIFT keypoints."""
    side = max(400, math.isqrt(count * PIXELS_PER_KEYPOINT))
    wall = scenes.texture(side, side)
    second = scenes.photograph(wall, scenes.viewpoint((side, side), 8, 1.12, 0.05), (side, side), 1)
    return _strongest(scenes.develop(wall, 0), count), _strongest(second, count)


def _strongest(image: np.ndarray, count: int) -> View:
    keypoints, rows = [], []
    for top in range(0, image.shape[0], TILE):
        for left in range(0, image.shape[1], TILE):
            found, descriptors = cv2.SIFT_create(0, 4, 0.02).detectAndCompute(
                image[top : top + TILE, left : left + TILE], None
            )
            for keypoint in found:
                keypoint.pt = keypoint.pt[0] + left, keypoint.pt[1] + top
            keypoints += found
            rows += [descriptors] if found else []
    order = np.argsort([-keypoint.response for keypoint in keypoints], kind="stable")[:count]
    return View([keypoints[i] for i in order], np.vstack(rows)[order], image.shape)
