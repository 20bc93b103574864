"""Scripts that run on rendered pictures must end with the right answer."""

import functools

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scenery import index_pairs
from scripts import (
    RATIO,
    corner_error,
    fit_homography,
    fit_similarity,
    misses,
    nearest,
    points_of,
    ratio_points,
    shift,
)

from progmatch_cv import ProgressiveMatcher, match_arrays
from progmatch_cv.data import _scenes as scenes

SIZE = (480, 360)
ROW_HEIGHT, SCREEN_HEIGHT = 56, 640
ICON_SIDE, ICON_PITCH, ICON_GRID = 44, 70, (6, 5)


def sift(image, count=0):
    return cv2.SIFT_create(count).detectAndCompute(image, None)


def inbox(seed):
    """Rows that differ only in an order's number."""
    random = np.random.default_rng(seed)
    row = np.full((ROW_HEIGHT, 400), 255, np.uint8)
    row[8:48, 34:74], row[-1] = scenes.texture(40, 40, seed), 200
    cv2.putText(
        row, "Your parcel is on its way", (86, 44), cv2.FONT_HERSHEY_DUPLEX, 0.45, 100, 1, cv2.LINE_AA
    )
    cv2.putText(row, "Track", (305, 33), cv2.FONT_HERSHEY_DUPLEX, 0.55, 20, 1, cv2.LINE_AA)
    rows = [row.copy() for _ in range(20)]
    for each in rows:
        number = "".join(random.choice(list("ABEFGHKMRSWXZ2345678"), 8))
        cv2.putText(each, number, (86, 22), cv2.FONT_HERSHEY_DUPLEX, 0.55, 0, 1, cv2.LINE_AA)
    return np.vstack(rows)


@pytest.mark.parametrize("seed", range(6))
def test_how_far_a_list_of_repeated_rows_was_scrolled(seed):
    page, scrolled = inbox(seed), 300 + 27 * seed
    first, second = (
        cv2.ORB_create(2000).detectAndCompute(page[top : top + SCREEN_HEIGHT], None) for top in (0, scrolled)
    )
    fitted = fit_similarity(*ratio_points(first, second))
    assert corner_error(fitted, shift(0, -scrolled), (400, SCREEN_HEIGHT - scrolled), (0, scrolled)) < 2


def icon(seed):
    """A filled outline with holes where it crosses itself, and a stroke over it."""
    random, large = np.random.default_rng(seed), np.full((4 * ICON_SIDE,) * 2, 240, np.uint8)
    outline, stroke = np.split(random.integers(24, 4 * ICON_SIDE - 24, (10, 2), np.int32), [7])
    cv2.fillPoly(large, [outline], int(random.integers(60, 160)))
    cv2.polylines(large, [stroke], False, 20, 9)
    return cv2.resize(large, (ICON_SIDE,) * 2, interpolation=cv2.INTER_AREA)


@functools.cache
def desktop():
    """A screen of icons, the features and places of the bare ones on it, and the features of others."""
    screen, shown = np.full(np.multiply(ICON_GRID, ICON_PITCH)[::-1], 240, np.uint8), []
    for seed, cell in enumerate(np.ndindex(ICON_GRID)):
        x, y = np.multiply(cell, ICON_PITCH) + 13
        screen[y : y + ICON_SIDE, x : x + ICON_SIDE] = icon(seed)
        shown.append((sift(icon(seed)), shift(x, y)))
    others = [sift(icon(seed)) for seed in range(100, 130)]
    return screen, [each for each in shown if is_bare(each[0])], list(filter(is_bare, others))


def is_bare(features):
    return 5 <= len(features[0]) <= 12


@pytest.mark.parametrize("zoom", [1, 1.25, 1.5])
def test_icons_of_a_few_keypoints_are_found(zoom):
    screen, present, _ = desktop()
    seen = sift(cv2.resize(screen, None, fx=zoom, fy=zoom))
    assert len(present) >= 10

    def count_found(plain):
        fits = [fit_similarity(*ratio_points(features, seen, plain)) for features, _ in present]
        truths = [np.diag([zoom, zoom, 1]) @ place for _, place in present]
        return sum(corner_error(*both, (20, 20), (12, 12)) < 3 for both in zip(fits, truths, strict=True))

    assert count_found(plain=False) >= max(count_found(plain=True) - 1, 0.8 * len(present))


@pytest.mark.parametrize("seed", range(3))
def test_close_keypoints_of_an_icon_are_not_each_others_rivals(seed):
    random = np.random.default_rng(seed)
    corners = np.array([(10, 10), (36, 14), (22, 34)])
    places = np.vstack([corners, corners + np.array([2, 1])])  # on the screen, each two are one site
    frames = np.c_[places, random.uniform(2, 4, 6), random.uniform(0, 360, 6)]
    clutter = random.uniform((0, 0, 2, 0), (640, 400, 9, 360), (800, 4))
    screen = np.vstack([frames + np.array([300, 200, 0, 0]), clutter])
    descriptors = random.normal(size=(len(screen), 64)).astype(np.float32)
    found = match_arrays(frames, descriptors[:6], screen, descriptors)
    assert found.pairs.tolist() == [[row, row] for row in range(6)]


@pytest.mark.parametrize("zoom", [1, 1.25, 1.5])
def test_absent_icons_are_not_found(zoom):
    screen, _, absent = desktop()
    seen = sift(cv2.resize(screen, None, fx=zoom, fy=zoom))
    assert len(absent) >= 10
    assert sum(len(ratio_points(features, seen)[0]) >= 3 for features in absent) <= 1


def forged(seed, source, side, truth):
    image = scenes.texture(*SIZE, seed)
    stencil = cv2.rectangle(np.zeros_like(image), (*source, side, side), 1, -1)
    clone, covered = (cv2.warpPerspective(each, truth, SIZE) for each in (image, stencil))
    return scenes.develop(np.where(covered, clone, image), seed)


@pytest.mark.parametrize("seed", range(3))
def test_an_image_against_itself_shows_a_cloned_patch(seed):
    side, source = 110, (30, 40)
    truth = shift(320, 200) @ scenes.viewpoint((side, side), 15 * seed, 1.05) @ shift(-source[0], -source[1])
    keypoints, descriptors = features = sift(forged(seed, source, side, truth), 1500)
    identity = [[i, i] for i in range(len(keypoints))]

    rows = nearest(features, features, k=3)
    assert index_pairs(row[0] for row in rows).tolist() == identity
    assert {row[0].distance for row in rows} == {0}
    clones = [second for _, second, third in rows if second.distance < RATIO * third.distance]
    pairs = index_pairs(clones)
    true_distances = np.linalg.norm(descriptors[pairs[:, 0]] - descriptors[pairs[:, 1]], axis=1)
    assert_allclose([match.distance for match in clones], true_distances, rtol=1e-5)
    points1, points2 = points_of(clones, features, features)
    assert np.mean(np.minimum(misses(truth, points1, points2), misses(truth, points2, points1)) < 3) > 0.95
    onward = points1[:, 0] < points2[:, 0]
    assert min(onward.sum(), (~onward).sum()) > 20
    assert corner_error(fit_similarity(points1[onward], points2[onward]), truth, (side, side), source) < 1.5

    matches = ProgressiveMatcher().match(descriptors, descriptors, queryKpts=keypoints, trainKpts=keypoints)
    assert index_pairs(matches).tolist() == identity


@pytest.mark.parametrize("seed", range(3))
def test_binary_descriptors_show_as_much_of_a_clone_as_the_ratio_test(seed):
    side, source = 110, (40, 50)
    truth = shift(320, 200) @ scenes.viewpoint((side, side), 17, 1.1) @ shift(-source[0], -source[1])
    features = cv2.ORB_create(2000).detectAndCompute(forged(seed, source, side, truth), None)

    def count_right(plain):
        rows = nearest(features, features, k=3, plain=plain)
        clones = [second for _, second, third in rows if second.distance < RATIO * third.distance]
        return np.sum(misses(truth, *points_of(clones, features, features)) < 3)

    assert count_right(plain=False) >= count_right(plain=True) >= 10


def test_an_image_with_no_clone_shows_none():
    features = sift(scenes.develop(scenes.texture(*SIZE), 0), 1500)
    assert not any(m.distance < RATIO * n.distance for _, m, n in nearest(features, features, k=3))


@pytest.mark.parametrize("angles", ["mirrored", "as detected"])
@pytest.mark.parametrize("degrees", [5, 110])
def test_a_mirrored_copy(degrees, angles):
    """SIFT does not survive a mirror, so the copy is described upside down and its keypoints are put back."""
    wall, view = scenes.texture(*SIZE, degrees), scenes.viewpoint(SIZE, degrees, 0.9, 0.1)
    first = sift(scenes.develop(wall, 0), 800)
    second = sift(scenes.photograph(wall, view, SIZE, 1), 800)
    for keypoint in second[0]:
        keypoint.pt = keypoint.pt[0], SIZE[1] - 1 - keypoint.pt[1]
        if angles == "mirrored":
            keypoint.angle = -keypoint.angle % 360
    truth = shift(0, SIZE[1] - 1) @ np.diag([1, -1, 1]) @ view
    points = ratio_points(first, second)
    assert corner_error(fit_homography(*points), truth, SIZE) < 1.5
    assert np.sum(misses(truth, *points) < 3) >= np.sum(misses(truth, *ratio_points(first, second, True)) < 3)


@pytest.mark.parametrize(("tilt", "degrees"), [(4, 25), (6, 70)])
def test_affine_features_at_a_steep_slant(tilt, degrees):
    side = 300
    wall = cv2.resize(scenes.texture(side // 2, side // 2, tilt), (side, side), interpolation=cv2.INTER_CUBIC)
    turn = scenes.viewpoint((side, side), degrees)
    turned = cv2.warpPerspective(wall, turn, (side, side), borderValue=128)
    squeezed = cv2.resize(turned, (side // tilt, side), interpolation=cv2.INTER_AREA)
    truth = shift(0.5 / tilt - 0.5, 0) @ np.diag([1 / tilt, 1, 1]) @ turn
    detector = cv2.AffineFeature_create(cv2.SIFT_create(60))
    first, second = (detector.detectAndCompute(scenes.develop(each, 0), None) for each in (wall, squeezed))
    points = ratio_points(first, second)
    assert corner_error(fit_homography(*points), truth, (side / 2,) * 2, (side / 4,) * 2) < 2
    assert np.mean(misses(truth, *points) < 3) > 0.8
    assert np.sum(misses(truth, *points) < 3) >= np.sum(misses(truth, *ratio_points(first, second, True)) < 3)
