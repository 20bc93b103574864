"""Synthetic keypoints, laid out so that a few matches decide the end result."""

import cv2
import numpy as np
import pytest
from scenery import as_keypoints
from scripts import corner_error, fit_similarity, misses, ratio_points, shift

from progmatch_cv.data import _scenes as scenes

SIZE = (1000, 800)
WIDTH = 64  # of a descriptor
JITTER = 0.4  # pixels, as of SIFT
NOISE = 0.35  # of a descriptor: a true pair is unmistakable


class Layout:
    """Two images' features, built up from groups."""

    def __init__(self, seed):
        self.random, self.sides = np.random.default_rng(seed), ([], [])

    def scatter(self, count, size, origin=(0, 0)):
        return self.random.uniform(origin, np.add(origin, size), (count, 2))

    def add_strays(self, count, size=SIZE):
        for side in self.sides:
            side.append(self._features(self.scatter(count, size)))

    def add_shared(self, points, motion):
        """`motion` is a homography, or a function of points."""
        move = motion if callable(motion) else lambda points: scenes.transform(motion, points)
        frames, rows = self._features(points)
        turns = np.radians(frames[:, 3])
        axes = move(points + np.c_[np.cos(turns), np.sin(turns)]) - move(points)
        moved = np.c_[
            move(points) + self.random.normal(0, JITTER, points.shape),
            frames[:, 2] * np.hypot(*axes.T),
            np.degrees(np.arctan2(axes[:, 1], axes[:, 0])) % 360,
        ]
        self.sides[0].append((frames, rows))
        self.sides[1].append((moved, rows + self.random.normal(0, NOISE, rows.shape)))

    def matched_points(self):
        return ratio_points(*map(self._shuffled, self.sides))

    def _features(self, points):
        shapes = self.random.uniform((3, 0), (10, 360), points.shape)
        return np.c_[points, shapes], self.random.normal(size=(len(points), WIDTH))

    def _shuffled(self, side):
        frames, rows = map(np.vstack, zip(*side, strict=True))
        order = self.random.permutation(len(frames))
        return as_keypoints(frames[order]), rows[order].astype(np.float32)


def share_matched(points, matched):
    return np.mean(np.linalg.norm(points[:, None] - matched, axis=2).min(1, initial=1) < 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_object_that_two_large_sets_share(seed):
    layout, side, origin = Layout(seed), 60, (300 + 200 * seed, 500)
    truth = shift(150, -90) @ scenes.viewpoint(SIZE, 20 + 50 * seed, 1.1)
    layout.add_strays(12_000, (1400, 1100))  # so many that the first search takes only a sample
    layout.add_shared(layout.scatter(20, (side, side), origin), truth)
    points = layout.matched_points()
    assert corner_error(fit_similarity(*points), truth, (side, side), origin) < 1.5
    assert np.sum(misses(truth, *points) < 3) >= max(17, 0.9 * len(points[0]))


@pytest.mark.parametrize("step", [(8, 5), (-300, 140)], ids=["slightly", "far"])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_object_that_moves_against_a_plane_loses_nothing(seed, step):
    layout, side, origin = Layout(seed), 70, np.array([600, 300])
    plane = scenes.viewpoint(SIZE, 8, 0.95, 0.1)
    own, behind = shift(*step) @ plane, layout.scatter(1200, SIZE)
    # The object hides the plane, in either image.
    places = origin, scenes.transform(np.linalg.inv(plane) @ own, origin[None])[0]
    behind = behind[np.all([np.abs(behind - place - side / 2).max(1) > side / 2 for place in places], axis=0)]
    on_object = layout.scatter(14, (side, side), origin)
    layout.add_shared(behind, plane)
    layout.add_shared(on_object, own)
    layout.add_strays(500)
    points1, points2 = layout.matched_points()
    assert share_matched(on_object, points1[misses(own, points1, points2) < 3]) > 0.9
    assert share_matched(behind, points1[misses(plane, points1, points2) < 3]) > 0.98


BENDS = {
    "a flag": lambda points: points + 12 * np.sin(points[:, ::-1] / 70),
    # Most of it follows one homography, which must not cut the rest off.
    "a curling page": lambda points: points + np.maximum(points[:, :1] - 700, 0) ** 2 * (-4e-4, 5e-4),
    "a dent": lambda points: points + 12 * np.exp(-np.sum((points - 400) ** 2, 1, keepdims=True) / 100**2),
}


@pytest.mark.parametrize("bend", BENDS.values(), ids=BENDS)
def test_a_bending_surface_loses_nothing(bend):
    layout = Layout(0)
    surface = layout.scatter(1500, SIZE)
    layout.add_shared(surface, bend)
    layout.add_strays(500)
    points1, points2 = layout.matched_points()
    is_right = np.hypot(*(bend(points1) - points2).T) < 3
    bent = surface[np.hypot(*(bend(surface) - surface).T) > 3]
    assert share_matched(bent, points1[is_right]) > 0.95
    assert share_matched(surface, points1[is_right]) > 0.97
    assert is_right.mean() > 0.99


@pytest.mark.parametrize("seed", range(4))
def test_lone_matches_at_the_rim_pin_the_homography_down(seed):
    layout, truth = Layout(seed), scenes.viewpoint(SIZE, 15, 0.9, 0.4)  # no local map reaches the rim
    turns = np.linspace(0, 2 * np.pi, 8, endpoint=False) + seed
    rim = np.divide(SIZE, 2) * (1 + 0.95 * np.c_[np.cos(turns), np.sin(turns)])
    layout.add_shared(layout.scatter(150, (360, 300), (320, 250)), truth)
    layout.add_shared(rim, truth)
    layout.add_strays(340)
    points1, points2 = layout.matched_points()
    assert share_matched(rim, points1) == 1
    is_right = misses(truth, points1, points2) < 3
    assert is_right.mean() > 0.98
    # By least squares, as the luck of RANSAC's samples would hide what the rim adds.
    assert corner_error(cv2.findHomography(points1[is_right], points2[is_right])[0], truth, SIZE) < 2.5
