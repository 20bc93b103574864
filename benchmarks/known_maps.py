"""Pairs of images for which the place of every pixel is known."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from data_files import grey_pixels
from datasets import Case

from progmatch_cv.data import _scenes as scenes

PRINT_SIZE = (640, 480)
BEND_WIDTH = 60  # pixels; the sigma of the blur that makes a bend out of noise
LEVELS = (2, 4)  # of a planar sequence: images 3 and 5


class KnownMap(NamedTuple):
    kind: str
    scene: str
    first: np.ndarray
    second: np.ndarray
    #: (height, width, 2): where each pixel of the first lies in the second. NaN where that is unknown.
    truth: np.ndarray

    def share_within(self, places: np.ndarray, pixels: float) -> float:
        """In %, of the pixels that the second image shows."""
        is_shown = np.all((self.truth > 0) & (self.truth < self.second.shape[::-1]), axis=2)
        return 100 * float(np.mean(np.linalg.norm(places - self.truth, axis=2)[is_shown] < pixels))


def own_places(shape: tuple[int, ...]) -> np.ndarray:
    return np.dstack(np.meshgrid(*(np.arange(side, dtype=np.float32) for side in shape[::-1])))


def known_maps(cases: dict[str, list[Case]]) -> Iterator[KnownMap]:
    originals = {case.scene: case.first for kind in ("planar", "buildings") for case in cases.get(kind, [])}
    for seed, (scene, photograph) in enumerate(2 * list(originals.items())):
        yield KnownMap("bent", scene, *bent_print(grey_pixels(photograph), seed))
    for case in cases.get("planar", []):
        if case.level in LEVELS:
            first, second = grey_pixels(case.first), grey_pixels(case.second)
            truth = cv2.perspectiveTransform(own_places(first.shape), case.truth.matrix)
            yield KnownMap("planar", case.scene, first, second, truth)
    for case in cases.get("stereo", []):
        truth = own_places(case.truth.pixels.shape)
        truth[..., 0] -= case.truth.pixels
        yield KnownMap("stereo", case.scene, grey_pixels(case.first), grey_pixels(case.second), truth)


def bent_print(original: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A photograph of a bent, turned and unevenly lit print, the original, and the map between them."""
    random = np.random.default_rng(seed)
    pose = random.uniform(-180, 180), random.uniform(0.7, 1.3), random.uniform(-0.15, 0.15)
    bend = random.uniform(3, 12) * np.dstack([_smooth_noise(random), _smooth_noise(random)])
    truth = cv2.perspectiveTransform(
        np.float32(own_places(PRINT_SIZE[::-1]) + bend), scenes.viewpoint(PRINT_SIZE, *pose)
    )
    truth += np.float32(np.subtract(original.shape[::-1], PRINT_SIZE) / 2)
    tones = (cv2.remap(original, truth, None, cv2.INTER_CUBIC) / 255) ** random.uniform(0.6, 1.5)
    return scenes.develop(255 * tones * (0.8 + 0.1 * _smooth_noise(random)), seed), original, truth


def _smooth_noise(random: np.random.Generator) -> np.ndarray:
    """With a variance of 1."""
    coarse = random.normal(size=np.floor_divide(PRINT_SIZE[::-1], BEND_WIDTH // 3))
    noise = cv2.resize(cv2.GaussianBlur(coarse, (0, 0), 3), PRINT_SIZE, interpolation=cv2.INTER_CUBIC)
    return noise / noise.std()
