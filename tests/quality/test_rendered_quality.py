"""Quality with default options, on seeded scenes with known geometry."""

import functools

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenery import as_frames, index_pairs, point_scene

from progmatch_cv import match_arrays
from progmatch_cv._app import UserError
from progmatch_cv._app.baseline import ratio_test
from progmatch_cv._app.detectors import Detector
from progmatch_cv.data import _scenes as scenes

SIZE = (640, 480)
WALL = scenes.texture(*SIZE)
FIRST = scenes.develop(WALL, 0)
DETECTORS = ["sift", "rootsift", "orb", "kaze", "akaze", "brisk", "asift", "fast", "gftt"]


def detect(image, name="sift", count=1000):
    if name == "rootsift":
        frames, rows = detect(image, "sift", count)
        return frames, np.sqrt(rows / rows.sum(axis=1, keepdims=True))
    if name == "asift":
        keypoints, rows = cv2.AffineFeature_create(cv2.SIFT_create(count // 10), 2).detectAndCompute(
            image, None
        )
    elif name in ("fast", "gftt"):  # no angle, and one size
        finder = (
            cv2.FastFeatureDetector_create(20) if name == "fast" else cv2.GFTTDetector_create(count, 0.01, 3)
        )
        keypoints, rows = cv2.ORB_create().compute(
            image, sorted(finder.detect(image), key=lambda k: -k.response)[:count]
        )
    else:
        try:
            keypoints, rows = Detector(name, count)(image)
        except UserError as error:
            pytest.skip(str(error))
    return as_frames(keypoints), rows


class Trial:
    """This matcher and the ratio test on one pair. `truth` is a homography, or a function of points."""

    def __init__(self, first, second, truth, within=3):
        move = truth if callable(truth) else functools.partial(scenes.transform, truth)

        def judge(pairs):
            return (
                np.linalg.norm(move(first[0][pairs[:, 0], :2]) - second[0][pairs[:, 1], :2], axis=1) < within
            )

        self.result = match_arrays(*first, *second)
        self.is_correct = judge(self.result.pairs)
        self.correct, self.precision = self.is_correct.sum(), self.is_correct.sum() / max(len(self.result), 1)
        norm = cv2.NORM_HAMMING if first[1].dtype == np.uint8 else cv2.NORM_L2
        theirs = index_pairs(ratio_test(cv2.BFMatcher(norm), first[1], second[1]))
        self.ratio_correct = len(set(theirs[judge(theirs), 1]))

    def assert_beats_the_ratio_test(self, precision=0.95):
        assert self.correct > self.ratio_correct
        assert self.precision >= precision


def turned(name="sift", degrees=10, zoom=0.9, slant=0.15):
    truth = scenes.viewpoint(SIZE, degrees, zoom, slant)
    return detect(FIRST, name), detect(scenes.photograph(WALL, truth, SIZE, 1), name), truth


@pytest.mark.parametrize("name", DETECTORS)
def test_every_detector(name):
    Trial(*turned(name)).assert_beats_the_ratio_test(0.9)


@pytest.mark.parametrize("degrees", [0, 45, 90, 180, 250])
def test_any_rotation(degrees):
    Trial(*turned(degrees=degrees)).assert_beats_the_ratio_test()


SPOILT = {
    "positions alone": lambda frames, random: frames[:, :2],
    "constant": lambda frames, random: frames * (1, 1, 0, 0) + (0, 0, 7, -1),
    "upright": lambda frames, random: frames * (1, 1, 1, 0),
    "anticlockwise": lambda frames, random: frames * (1, 1, 1, -1),
    "radians": lambda frames, random: frames * (1, 1, 1, np.pi / 180),
    "random": lambda frames, random: np.c_[
        frames[:, :2], random.uniform((1, 0), (50, 360), (len(frames), 2))
    ],
    "not a number": lambda frames, random: frames * (1, 1, np.nan, np.nan),
}


@pytest.mark.parametrize("degrees", [20, 130])
@pytest.mark.parametrize("how", SPOILT)
def test_angles_and_sizes_that_are_absent_or_wrong(how, degrees):
    first, second, truth = turned(degrees=degrees)
    random = np.random.default_rng(0)
    spoilt = Trial(*((SPOILT[how](frames, random), rows) for frames, rows in (first, second)), truth)
    spoilt.assert_beats_the_ratio_test()
    assert spoilt.correct > 0.97 * Trial(first, second, truth).correct


@pytest.mark.parametrize("zoom", [2, 4])
@pytest.mark.parametrize("crop", [False, True])
def test_zoom_and_images_of_different_sizes(zoom, crop):
    wall = cv2.resize(scenes.texture(480, 360, 3), None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
    small = cv2.resize(wall, None, fx=1 / zoom, fy=1 / zoom, interpolation=cv2.INTER_AREA)
    if crop:  # the same size as the first, with other things around it
        thumbnail, small = small, scenes.texture(960, 720, 4)
        small[: thumbnail.shape[0], : thumbnail.shape[1]] = thumbnail
    truth = np.array([[1, 0, 0.5 - zoom / 2], [0, 1, 0.5 - zoom / 2], [0, 0, zoom]])
    large, small = (detect(scenes.develop(image, i), count=3000) for i, image in enumerate((wall, small)))
    Trial(large, small, truth).assert_beats_the_ratio_test(0.9)
    Trial(small, large, np.linalg.inv(truth), within=3 * zoom).assert_beats_the_ratio_test(0.9)


@pytest.mark.parametrize("factor", [8, 1 / 8, 9.4])  # 9.4 makes 27 megapixels
def test_the_unit_of_the_coordinates_does_not_matter(factor):
    (frames1, des1), (frames2, des2), _ = turned()
    scale = (factor, factor, factor, 1)
    plain, scaled = (
        match_arrays(frames1, des1, frames2, des2),
        match_arrays(frames1 * scale, des1, frames2 * scale, des2),
    )
    assert len(set(map(tuple, plain.pairs)) ^ set(map(tuple, scaled.pairs))) <= 0.005 * len(plain)


@pytest.mark.parametrize("seed", range(3))
def test_a_repetitive_facade(seed):
    first, second, truth = scenes.facade_pair(seed)
    trial = Trial(detect(first, count=2000), detect(second, count=2000), truth)
    assert trial.correct > 1.5 * trial.ratio_correct
    assert trial.precision > 0.95


@pytest.mark.parametrize("name", ["sift", "orb"])
def test_independent_motions_with_a_small_object(name):
    first, second, motions = scenes.moving_objects()
    first, second = detect(first, name, 3000), detect(second, name, 3000)
    trials = [Trial(first, second, homography) for _, homography in motions]
    for trial in trials[1:]:
        assert trial.correct >= max(trial.ratio_correct, 15)
    assert np.any([trial.is_correct for trial in trials], axis=0).mean() > 0.9


@pytest.mark.parametrize("name", ["sift", "orb"])
def test_growth_stays_on_an_object_among_unrelated_clutter(name):
    first, second = scenes.texture(*SIZE, seed=1), scenes.texture(*SIZE, seed=2)
    first[60:190, 60:190] = second[260:390, 360:490] = WALL[:130, :130]
    views = (detect(scenes.develop(image, i), name, 4000) for i, image in enumerate((first, second)))
    Trial(*views, lambda points: points + np.array([300, 200])).assert_beats_the_ratio_test(0.9)


def test_many_to_one_finds_both_copies_of_an_object():
    target, shelf = WALL[:200, :200], scenes.texture(*SIZE, seed=1)
    shelf[20:220, 20:220] = shelf[250:450, 400:600] = target
    frames, rows = detect(scenes.develop(shelf, 1), count=3000)
    pairs = match_arrays(frames, rows, *detect(scenes.develop(target, 2)), one_to_one=False).pairs
    assert np.bincount(frames[pairs[:, 0], 0] > 320, minlength=2).min() > 150


def test_smooth_bending():
    def bend(points):
        return points + 14 * np.sin(points[..., ::-1] / 55)

    grid = bend(np.dstack(np.meshgrid(range(SIZE[0]), range(SIZE[1])))).astype(np.float32)
    bent = scenes.develop(cv2.remap(WALL, grid, None, cv2.INTER_LINEAR), 1)
    Trial(detect(bent), detect(FIRST), bend).assert_beats_the_ratio_test()


@pytest.mark.parametrize("name", ["sift", "orb", "kaze", "fast"])
@pytest.mark.parametrize("count", [100, 2000])
def test_unrelated_images_give_nothing(name, count):
    for other in (scenes.texture(*SIZE, seed=1), scenes.facade(5)):
        assert not len(
            match_arrays(*detect(FIRST, name, count), *detect(scenes.develop(other, 1), name, count))
        )


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("image", [FIRST, scenes.facade_pair()[0]], ids=["texture", "facade"])
def test_identical_images_match_every_keypoint_to_itself(name, image):
    features = detect(image, name)
    assert_array_equal(match_arrays(*features, *features).pairs.T, [np.arange(len(features[0]))] * 2)


@pytest.mark.parametrize("columns", [2, 4])
@pytest.mark.parametrize("seed", range(10))
def test_twenty_good_keypoints_are_enough(seed, columns):
    scene = point_scene(20, seed, strays=0, jitter=0.5)
    pairs = match_arrays(scene.frames1[:, :columns], scene.des1, scene.frames2[:, :columns], scene.des2).pairs
    assert scene.precision(pairs) == 1
    assert len(pairs) >= 18


@pytest.mark.parametrize("name", ["sift", "orb"])
def test_the_confident_half_is_more_precise(name):
    trial = Trial(*turned(name, 30, 0.8, 0.3), within=0.7)
    doubtful, confident = np.array_split(trial.is_correct[np.argsort(trial.result.confidence)], 2)
    assert confident.mean() > doubtful.mean() + 0.1
