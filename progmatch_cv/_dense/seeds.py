"""Finds the matches that growth starts from: cheaply at first, and harder while the pair is unsolved."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from .._engine.hardware.cores import available_cores
from .._engine.result import matches_to_grow
from .._matcher.arrays import match_arrays
from .features import Features, detect
from .given import backing_of
from .images import WorkImage
from .table import CONFIDENCE, WIDTH, Floats, seeds_of
from .tuning import TUNING

# SIFT takes 240 MB a megapixel, so only images up to this size are detected side by side, and only so many.
SMALL_IMAGE, MOST_WORKERS = 400_000, 4
NEARLY = 1.5  # an image with up to this many times a stage's pixels is taken whole, which spares a stage
# Pixels. A view takes its share of no more than the first, and is not reduced below the second.
USUAL_IMAGE, LEAST_VIEW = 1_000_000, 60_000

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class SeedSearch:
    def __init__(self, first: WorkImage, second: WorkImage, num_threads: int | None) -> None:
        self.images, self.num_threads = (first, second), num_threads
        self.tables: list[Floats] = [np.empty((0, WIDTH), np.float32)]
        #: The best of all runs of the matcher. They see the same evidence, so their scores do not add up.
        self.score = 0.0
        # Each image's latest features, and the size in pixels at which they were found.
        self.features: list[Features] = [Features(np.empty((0, 2, 3)), None)] * 2
        self.sizes = [0, 0]

    def run(self, thorough: bool) -> Floats:
        for most_pixels, below in TUNING.sizes + TUNING.thorough_sizes * thorough:
            if self.score < below:
                self._match_at(most_pixels)
        for tilt, directions, share, below in TUNING.slants * thorough:
            if self.score < below:
                self._match_slanted(tilt, directions, share)
        return np.vstack(self.tables)

    def _match_at(self, most_pixels: int) -> None:
        images = [
            each.within(most_pixels) if each.grey.size > NEARLY * most_pixels else each
            for each in self.images
        ]
        changed = [side for side, image in enumerate(images) if image.grey.size != self.sizes[side]]
        are_small = all(images[side].grey.size <= SMALL_IMAGE for side in changed)
        found = self._each(lambda side: detect(images[side], TUNING.keypoints), changed, are_small)
        for side, features in zip(changed, found, strict=True):
            self.features[side], self.sizes[side] = features, images[side].grey.size
        if changed:
            self._add(*_match(self.features[0], self.features[1], self.num_threads))

    def _match_slanted(self, tilt: float, directions: int, share: float) -> None:
        """Each view is matched to the other image by itself. Among all views its keypoints would drown."""
        images = [
            each.within(max(share * min(each.grey.size, USUAL_IMAGE) * each.squareness, LEAST_VIEW))
            for each in self.images
        ]

        def match_view(view: tuple[int, float]) -> tuple[Floats, float]:
            side, degrees = view
            features = list(self.features)
            features[side] = detect(images[side].slanted(tilt, degrees), TUNING.view_keypoints)
            return _match(features[0], features[1], 1)

        sides = [side for side in (0, 1) if images[side].can_slant and len(self.features[1 - side].frames)]
        views = [(side, 180 * step / directions) for side in sides for step in range(directions)]
        for seeds, score in self._each(match_view, views, True):
            if score < TUNING.sure_score:  # among so many runs, a weak one may be chance
                seeds[:, CONFIDENCE] = 0
            self._add(seeds, score)

    def _add(self, seeds: Floats, score: float) -> None:
        self.tables.append(seeds)
        self.score = max(self.score, score)

    def _each(self, work: Callable[[Item], Answer], items: Iterable[Item], at_once: bool) -> list[Answer]:
        workers = min(self.num_threads or available_cores(), MOST_WORKERS) if at_once else 1
        if workers == 1:
            return [work(item) for item in items]
        pool = ThreadPoolExecutor(workers)
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)  # after Ctrl-C, only the running detections are waited for


def _match(first: Features, second: Features, num_threads: int | None) -> tuple[Floats, float]:
    result = matches_to_grow(match_arrays(*first, *second, num_threads=num_threads))
    points1, points2 = first.frames[result.pairs[:, 0], :, 2], second.frames[result.pairs[:, 1], :, 2]
    return seeds_of(points1, points2, result.local_maps, backing_of(result)), result.score
