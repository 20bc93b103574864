"""The collections of images, and the queries, that the collection benchmark uses."""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from cache import Cache, digest

from progmatch_cv._app import UserError
from progmatch_cv._app.detectors import Detector
from progmatch_cv.data import _scenes as scenes

LONGEST_SIDE = 640  # of a scene's views, as from a webcam
PIECE = (480, 360)
MOST_QUERIES = 5  # of a scene
RENDERED_SCENES = 8
PIECES_PER_ENTRY = 50  # of the cache
SUFFIXES = (".png", ".jpg", ".jpeg", ".ppm", ".pgm")


class Shot(NamedTuple):
    frames: np.ndarray
    descriptors: np.ndarray

    def keypoints(self) -> list[cv2.KeyPoint]:
        return list(itertools.starmap(cv2.KeyPoint, self.frames.tolist()))


def pictures_in(folder: Path) -> list[np.ndarray]:
    paths = sorted(path for path in folder.glob("*") if path.suffix.lower() in SUFFIXES)
    pictures = [cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in paths]
    if not pictures or any(picture is None for picture in pictures):
        raise UserError(f"{folder} should hold pictures, all of them readable")
    return pictures


def views_of_scenes(folders: Sequence[Path]) -> list[list[np.ndarray]]:
    """Each subfolder is a scene. With no folders they are rendered."""
    if not folders:
        poses = [scenes.viewpoint(PIECE, *pose) for pose in ((0, 1, 0), (20, 0.8, 0.2), (130, 1.8, 0.4))]
        walls = [scenes.texture(*PIECE, seed) for seed in range(RENDERED_SCENES)]
        return [[scenes.photograph(wall, pose, PIECE, n) for n, pose in enumerate(poses)] for wall in walls]
    found = [pictures_in(scene) for folder in folders for scene in sorted(folder.glob("*")) if scene.is_dir()]
    if not found:
        raise UserError("each folder of scenes should have a subfolder of views for each scene")
    return found


def detected(pictures: Sequence[np.ndarray], detector: str, count: int, cache: Cache) -> list[Shot]:
    return _cached((tuple(pictures),), lambda: pictures, detector, count, cache)


def _cached(
    key: tuple, pictures: Callable[[], Iterable[np.ndarray]], detector: str, count: int, cache: Cache
) -> list[Shot]:
    def compute() -> dict[str, np.ndarray]:
        found = list(map(Detector(detector, count), pictures()))
        frames = [(*point.pt, point.size, point.angle) for keypoints, _ in found for point in keypoints]
        rows = np.vstack([descriptors for keypoints, descriptors in found if len(keypoints)])
        ends = np.cumsum([len(keypoints) for keypoints, _ in found])
        # SIFT's floats are whole numbers, which take a quarter of the disk as bytes.
        return {"frames": np.float32(frames), "descriptors": rows.astype(np.uint8), "ends": ends}

    stored = cache.get(("collection", *key, detector, count), compute)
    kind = np.float32 if detector == "sift" else np.uint8
    columns = (np.split(stored[name], stored["ends"][:-1]) for name in ("frames", "descriptors"))
    return [Shot(frames, descriptors.astype(kind)) for frames, descriptors in zip(*columns, strict=True)]


class Library:
    """Each scene's first view, and then warped pieces of other pictures. Later views are the queries."""

    def __init__(
        self, folders: Sequence[Path], others: Path | None, detector: str, count: int, cache: Cache
    ) -> None:
        self._detection = detector, count, cache
        self._others = pictures_in(others) if others else [scenes.texture(2000, 1500, RENDERED_SCENES)]
        shots = [
            detected(list(map(_shrunk, views[: 1 + MOST_QUERIES])), *self._detection)
            for views in views_of_scenes(folders)
        ]
        self._firsts = [views[0] for views in shots]
        self.queries = [(view, scene) for scene, views in enumerate(shots) for view in views[1:]]

    def images(self, count: int) -> list[Shot]:
        images, key = list(self._firsts), digest(tuple(self._others))
        for start in range(0, count - len(images), PIECES_PER_ENTRY):
            pieces = functools.partial(map, self._piece, range(start, start + PIECES_PER_ENTRY))
            images += _cached((key, start), pieces, *self._detection)
        return images[: max(count, len(self._firsts))]

    def _piece(self, number: int) -> np.ndarray:
        picture, random = self._others[number % len(self._others)], np.random.default_rng(number)
        turn = scenes.viewpoint(PIECE, *random.uniform((-30, 0.7, -0.3), (30, 1.5, 0.3)))
        left, top = random.uniform(0, 1, 2) * np.maximum(np.subtract(picture.shape[::-1], PIECE), 0)
        shift = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]])
        piece = cv2.warpPerspective(picture, turn @ shift, PIECE, borderMode=cv2.BORDER_REFLECT)
        return cv2.flip(piece, 1) if random.integers(2) else piece


def _shrunk(picture: np.ndarray) -> np.ndarray:
    scale = min(1, LONGEST_SIDE / max(picture.shape))
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
