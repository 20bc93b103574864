"""Rendered pairs whose truth is exact."""

import functools
from dataclasses import dataclass, replace

import cv2
import numpy as np

from progmatch_cv import refine_matches
from progmatch_cv.data import _scenes as scenes

SIZE = (400, 300)


@dataclass(frozen=True)
class Views:
    """Row i of `frames1` matches row i of `frames2`."""

    first: np.ndarray
    second: np.ndarray
    truth: np.ndarray
    frames1: np.ndarray
    frames2: np.ndarray

    def but(self, **changes):
        return replace(self, **changes)

    def refine(self, **options):
        pairs = np.arange(len(self.frames1)).repeat(2).reshape(-1, 2)
        return refine_matches(self.first, self.frames1, self.second, self.frames2, pairs, **options)

    def errors(self, points1, points2):
        return np.hypot(*(scenes.transform(self.truth, points1) - points2).T)

    def median_error(self):
        points1, points2, kept = self.refine()
        assert kept.mean() > 0.97
        return np.median(self.errors(points1, points2))


@functools.cache
def wall():
    return scenes.texture(*SIZE)


def with_rough_matches(first, second, truth, jitter=0.8):
    """Corners, each paired with a point near its true place. They have no size and no angle."""
    corners = cv2.goodFeaturesToTrack(first, 400, 0.01, 5)[:, 0].astype(float)
    moved = scenes.transform(truth, corners) + np.random.default_rng(0).normal(0, jitter, corners.shape)
    seen = ((moved > 0) & (moved < np.subtract(second.shape[::-1], 1))).all(1)
    return Views(first, second, truth, corners[seen], moved[seen])


def seen_through(truth, size=SIZE):
    return with_rough_matches(scenes.develop(wall(), 0), scenes.photograph(wall(), truth, size, 1), truth)


@functools.cache
def turned():
    return seen_through(scenes.viewpoint(SIZE, 25, 1.1, 0.15))


def resizing(factor):
    """Where cv2.resize takes a point."""
    return np.array([[factor, 0, (factor - 1) / 2], [0, factor, (factor - 1) / 2], [0, 0, 1]])


def resized(image, factor):
    method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    return cv2.resize(image, None, fx=factor, fy=factor, interpolation=method)
