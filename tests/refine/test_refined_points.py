"""Points move to their true places, and only as far as the pixels can tell."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from rough_matches import SIZE, Views, resized, resizing, seen_through, turned, wall, with_rough_matches

from progmatch_cv import match_arrays, refine_matches
from progmatch_cv.data import _scenes as scenes

SUB_PIXEL = 0.15
MIRROR = np.array([[-1, 0, SIZE[0] - 1], [0, 1, 0], [0, 0, 1]])
SHIFT = np.array([[1, 0, 3.3], [0, 1, -2.6], [0, 0, 1]])


def detected(views, detector):
    return (*detector.detectAndCompute(views.first, None), *detector.detectAndCompute(views.second, None))


@pytest.mark.parametrize("create", [cv2.ORB_create, cv2.SIFT_create])
def test_a_detectors_points_become_right_to_a_fraction_of_a_pixel(create):
    views = turned()
    kp1, des1, kp2, des2 = detected(views, create(500))
    found = match_arrays(kp1, des1, kp2, des2)
    points1, points2, kept = refine_matches(views.first, kp1, views.second, kp2, found)
    assert (points1.dtype, points2.dtype, kept.dtype) == (np.float32, np.float32, bool)
    assert_array_equal(points1, cv2.KeyPoint_convert(kp1)[found.pairs[kept, 0]])
    assert kept.mean() > 0.97
    assert np.percentile(views.errors(points1, points2), 75) < SUB_PIXEL


def test_of_unfiltered_nearest_neighbours_the_right_are_kept_and_most_wrong_dropped():
    views = turned()
    kp1, des1, kp2, des2 = detected(views, cv2.ORB_create())
    matches = cv2.BFMatcher(cv2.NORM_HAMMING).match(des1, des2)
    before = views.errors([kp1[m.queryIdx].pt for m in matches], [kp2[m.trainIdx].pt for m in matches])
    points1, points2, kept = refine_matches(views.first, kp1, views.second, kp2, matches)
    assert np.count_nonzero(before > 20) > 100
    assert kept[before < 3].mean() > 0.99
    assert kept[before > 20].mean() < 0.2
    assert np.median(views.errors(points1, points2)) < SUB_PIXEL


@pytest.mark.parametrize(
    "truth",
    [
        scenes.viewpoint(SIZE, 90),
        scenes.viewpoint(SIZE, 200, 0.7),
        scenes.viewpoint(SIZE, -50, 1.8),
        scenes.viewpoint(SIZE, 10, 1, 0.4),
        MIRROR @ scenes.viewpoint(SIZE, 30),
    ],
    ids=["quarter turn", "far", "near", "slant", "mirror"],
)
def test_any_view_from_positions_alone(truth):
    assert seen_through(truth).median_error() < SUB_PIXEL


@pytest.mark.parametrize("factor", [0.25, 0.5, 3, 6])
def test_images_of_different_sizes(factor):
    first = scenes.develop(wall(), 0)
    views = with_rough_matches(first, resized(first, factor), resizing(factor), 0.5 * max(factor, 1))
    assert views.median_error() < SUB_PIXEL * max(factor, 1)


def test_soft_images_are_aligned_at_their_own_grain():
    views, grow = turned(), resizing(5)
    soft = Views(
        scenes.develop(resized(views.first, 5), 2),
        scenes.develop(resized(views.second, 5), 3),
        grow @ views.truth @ np.linalg.inv(grow),
        scenes.transform(grow, views.frames1),
        scenes.transform(grow, views.frames2),
    )
    points1, points2, kept = soft.refine()
    assert kept.all()
    assert np.percentile(soft.errors(points1, points2), 90) < 1  # a fifth of the finest detail


def test_other_exposure_and_focus():
    views = turned()
    dim = cv2.GaussianBlur(views.second, (0, 0), 1.2) // 3 + 20
    assert views.but(second=dim).median_error() < SUB_PIXEL


@pytest.mark.parametrize("form", ["size and angle", "affine"])
def test_a_lone_match_goes_by_its_keypoints_shapes(form):
    truth = scenes.viewpoint(SIZE, -70, 1.3)
    views, errors = seen_through(truth), []
    for p, q in zip(views.frames1[:30], views.frames2[:30], strict=True):
        # The shapes are off by 8 degrees or by 12%, as a detector's are.
        frames = {
            "size and angle": ([*p, 10, 20], [*q, 13, 98]),
            "affine": (np.c_[np.diag([4, 7]), p], np.c_[1.12 * truth[:2, :2] @ np.diag([4, 7]), q]),
        }[form]
        errors.append(views.but(frames1=np.array(frames[:1]), frames2=np.array(frames[1:])).median_error())
    assert np.median(errors) < SUB_PIXEL


def test_a_match_several_pixels_off_is_led_home_by_its_neighbours():
    views = turned()
    frames2 = views.frames2.copy()
    rows = np.flatnonzero((np.abs(frames2 - np.divide(SIZE, 2)) < 120).all(1))[::10]
    frames2[rows] = scenes.transform(views.truth, views.frames1[rows]) + np.array([5, -4])
    points1, points2, kept = views.but(frames2=frames2).refine()
    assert kept.all()
    assert np.mean(views.errors(points1, points2)[rows] < 0.3) > 0.9


@pytest.mark.parametrize("degrees", [0, 30, 90])
def test_on_an_edge_a_point_moves_only_across_it(degrees):
    across = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    along = np.array([-across[1], across[0]])
    offsets = (np.dstack(np.meshgrid(np.arange(300), np.arange(300))) - 150) @ across
    first, second = (
        scenes.develop(128 + 60 * np.tanh(offsets - shift), k) for k, shift in enumerate((0, 1.3))
    )
    points = 150 + np.outer(np.linspace(-110, 110, 40), along)
    points1, points2, kept = Views(first, second, None, points, points + along).refine()
    assert kept.all()
    assert np.abs((points2 - points1) @ across - 1.3).max() < SUB_PIXEL
    assert np.median(np.abs((points2 - points1) @ along - 1)) < SUB_PIXEL


SILENT = {
    "flat": lambda image: np.full_like(image, 90),
    "noise": lambda image: np.random.default_rng(5).integers(85, 95, image.shape, np.uint8),
    "negative": lambda image: 255 - image,
    "not a number": lambda image: np.full(image.shape, np.nan),
}


@pytest.mark.parametrize("spoil", SILENT.values(), ids=SILENT)
@pytest.mark.parametrize("columns", [SIZE[0], SIZE[0] // 2], ids=["all", "half"])
def test_where_the_pixels_cannot_say_points_are_kept_as_they_were(spoil, columns):
    views = turned()
    spoilt = spoil(views.second)
    spoilt[:, columns:] = views.second[:, columns:]
    _, points2, kept = views.but(second=spoilt).refine()
    assert kept.mean() > 0.99
    moved = np.hypot(*(points2 - views.frames2[kept]).T)
    assert np.mean(moved[views.frames2[kept, 0] < columns - 15] < 0.01) > 0.95


def test_points_at_the_border_get_no_worse():
    views = seen_through(SHIFT)
    x, y = np.meshgrid(np.linspace(0, SIZE[0] - 5, 60), [3, 5, 8, SIZE[1] - 4, SIZE[1] - 1])
    points = np.c_[x.ravel(), y.ravel()]
    rough = scenes.transform(SHIFT, points) + np.array([0.6, -0.4])
    points1, points2, kept = views.but(frames1=points, frames2=rough).refine()
    errors = views.errors(points1, points2)
    assert kept.all()
    assert np.median(errors) < 0.3
    assert np.mean(errors > 1) < 0.02


def test_each_moving_object_keeps_its_matches():
    first, second, motions = scenes.moving_objects()
    kp1, des1, kp2, des2 = detected(Views(first, second, None, None, None), cv2.ORB_create(2000))
    points1, points2, kept = refine_matches(first, kp1, second, kp2, match_arrays(kp1, des1, kp2, des2))
    assert kept.mean() > 0.97
    x, y = np.rint(points1).astype(int).T
    for pixels, motion in motions[1:]:
        errors = np.hypot(*(scenes.transform(motion, points1) - points2).T)[pixels[y, x]]
        assert len(errors) > 20
        assert np.median(errors) < SUB_PIXEL


@pytest.mark.parametrize("num_threads", [2, 3, 7])
def test_the_thread_count_does_not_change_the_result(num_threads):
    views = turned()
    wrong = np.random.default_rng(0).permutation(views.frames2)
    many = views.but(
        frames1=np.tile(views.frames1, (3, 1)), frames2=np.r_[views.frames2, wrong, views.frames2]
    )
    for shared, alone in zip(many.refine(num_threads=num_threads), many.refine(num_threads=1), strict=True):
        assert_array_equal(shared, alone)
