"""Nothing is found where there is nothing, and masks, grids, padding and the order of rows mislead no one."""

import functools
import itertools

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenery import as_frames, point_scene
from scripts import corner_error, fit_similarity, misses, ratio_points, shift

from progmatch_cv import match_arrays
from progmatch_cv.data import _scenes as scenes

SIZE = (400, 300)
DETECTORS = {"sift": cv2.SIFT_create, "orb": cv2.ORB_create}


def detect(name, image, count=1000):
    keypoints, descriptors = DETECTORS[name](count).detectAndCompute(image, None)
    return as_frames(keypoints), descriptors


@functools.cache
def stranger(name, seed):
    return detect(name, scenes.develop(scenes.texture(*SIZE, seed), seed), 500)


@functools.cache
def two_views(name, degrees=20, zoom=0.8, slant=0.2):
    wall, truth = scenes.texture(*SIZE), scenes.viewpoint(SIZE, degrees, zoom, slant)
    return detect(name, scenes.develop(wall, 0)), detect(name, scenes.photograph(wall, truth, SIZE, 1)), truth


def num_correct(found, first, second, truth):
    return np.sum(misses(truth, first[0][found.pairs[:, 0], :2], second[0][found.pairs[:, 1], :2]) < 4)


def window(places, frames, reach):
    return np.all(abs(places[:, None, :2] - frames[:, :2]) < reach, axis=2)


@pytest.mark.parametrize("name", DETECTORS)
def test_a_thousand_unrelated_pairs(name):
    found = [
        match_arrays(*stranger(name, a), *stranger(name, b)) for a, b in itertools.permutations(range(32), 2)
    ]
    assert sum(len(one) > 0 for one in found) <= 1
    assert max(map(len, found)) < 15
    assert all((one.score > 0) == (len(one) > 0) for one in found)


@pytest.mark.parametrize("reach", [(15, 15), (50, 50), (np.inf, 2)], ids=["narrow", "wide", "rows"])
@pytest.mark.parametrize("name", DETECTORS)
def test_a_mask_makes_no_matches_between_unrelated_images(name, reach):
    for seed in range(10):
        first, second = stranger(name, seed), stranger(name, seed + 1)
        assert not match_arrays(*first, *second, mask=window(first[0], second[0], reach))


@pytest.mark.parametrize("name", DETECTORS)
def test_a_mask_round_the_truth_loses_nothing(name):
    first, second, truth = two_views(name)
    mask = window(scenes.transform(truth, first[0][:, :2]), second[0], 20)
    free, masked = (match_arrays(*first, *second, mask=one) for one in (None, mask))
    assert num_correct(masked, first, second, truth) >= 0.97 * num_correct(free, first, second, truth) > 100


def test_a_mask_that_rules_out_exact_copies_still_finds_the_next_best(scene):
    frames, rows = (
        np.r_[scene.frames2, scene.frames1 + np.array([900, 0, 0, 0])],
        np.r_[scene.des2, scene.des1],
    )
    mask = np.tile(np.arange(600) < 300, (300, 1))
    assert scene.recall(match_arrays(scene.frames1, scene.des1, frames, rows, mask=mask).pairs) > 0.9


@pytest.mark.parametrize("filler", [0, 7])
@pytest.mark.parametrize("name", DETECTORS)
def test_padding_changes_no_match(name, filler):
    first, second, _ = two_views(name)
    padded = [np.pad(array, ((0, 3000), (0, 0)), constant_values=filler) for array in (*first, *second)]
    expected, found = (set(map(tuple, match_arrays(*given).pairs)) for given in ((*first, *second), padded))
    assert len(expected & found) >= (0.9 if filler else 1) * max(len(expected), len(found)) > 100


def errors_on_a_grid(seed):
    """Ours and the ratio test's. An unrelated picture on the same grid must give no match."""
    wall = cv2.GaussianBlur(scenes.texture(*SIZE, seed), None, 2)
    truth = shift(3 + 2 * seed, -11) @ scenes.viewpoint(SIZE, 3 + seed, 1.04)
    grid = [cv2.KeyPoint(x, y, 6, 0) for x, y in itertools.product(range(30, 370, 9), range(30, 270, 9))]
    images = (
        scenes.develop(wall, 0),
        scenes.photograph(wall, truth, SIZE, 1),
        scenes.texture(*SIZE, seed + 50),
    )
    first, second, other = (cv2.SIFT_create().compute(image, grid) for image in images)
    assert not match_arrays(*first, *other)
    fits = (fit_similarity(*ratio_points(first, second, plain)) for plain in (False, True))
    return [corner_error(fit, truth, (200, 140), (100, 80)) for fit in fits]


def test_keypoints_on_a_grid():
    ours, theirs = np.median([errors_on_a_grid(seed) for seed in range(8)], axis=0)
    assert ours < min(2, theirs + 0.5)


def ridges(seed, side=240):
    """Stripes that fork and end at random places, as a fingerprint's do."""
    random = np.random.default_rng(seed)
    y, x = np.indices((side, side))
    forks = sum(
        random.choice([-1, 1]) * np.angle(x - u + 1j * (y - v)) for u, v in random.uniform(0, side, (50, 2))
    )
    return np.uint8(128 + 100 * np.tanh(2 * np.cos(0.7 * np.hypot(x - 100, 0.6 * y - 20) + forks)))


@pytest.mark.parametrize("seed", range(4))
def test_a_small_print_has_most_matches_with_its_own_finger(seed):
    def pressed(finger, truth, noise):
        skin = cv2.warpPerspective(ridges(finger), truth, (170, 170))
        blotches = cv2.GaussianBlur(np.random.default_rng(noise).normal(0, 120, skin.shape), None, 1.2)
        return detect("orb", np.uint8(np.clip(skin + blotches, 0, 255)), 1500)

    probe, turned = pressed(seed, shift(-25, -25), 0), shift(-45, -40) @ scenes.viewpoint((240, 240), 12)
    own, *others = (len(match_arrays(*probe, *pressed(seed + 10 * k, turned, k + 1))) for k in range(4))
    assert own > max(15, *others)


@pytest.mark.parametrize("view", [(20, 0.8, 0.2), (130, 0.4, 0.5)], ids=["easy", "hard"])
@pytest.mark.parametrize("name", DETECTORS)
def test_the_order_of_the_rows_changes_nothing(name, view):
    first, second, _ = two_views(name, *view)
    expected, random = match_arrays(*first, *second), np.random.default_rng(0)
    assert len(expected) > 15
    for _ in range(6):
        rows1, rows2 = (random.permutation(len(side[0])) for side in (first, second))
        found = match_arrays(first[0][rows1], first[1][rows1], second[0][rows2], second[1][rows2])
        pairs = np.c_[rows1[found.pairs[:, 0]], rows2[found.pairs[:, 1]]]
        assert_array_equal(pairs[np.argsort(pairs[:, 0])], expected.pairs)
        assert found.score == expected.score


@pytest.mark.parametrize("seed", range(4))
def test_a_wallpaper_gives_the_right_repeat(seed):
    wall = np.tile(scenes.texture(110, 100, seed), (3, 6))
    wall[110:190, 290:370] = scenes.texture(80, 80, seed + 50)
    truth = scenes.viewpoint(SIZE, 6, 0.95, 0.1) @ shift(-230, 0)
    first = detect("sift", scenes.develop(wall[:, : SIZE[0]], 0), 0)
    second = detect("sift", scenes.photograph(wall, truth, SIZE, 1), 0)
    found = match_arrays(*first, *second)
    assert num_correct(found, first, second, truth) > max(50, 0.7 * len(found))


def test_the_score_rises_with_what_the_images_share():
    scores = [match_arrays(*point_scene(strays=strays).arrays).score for strays in (1, 0.95, 0.7, 0.2)]
    assert 0 == scores[0] < 25 < scores[1] < scores[2] < scores[3]
