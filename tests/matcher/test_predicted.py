"""`predicted` and `radius` mean what the same mask means."""

import re
import tracemalloc

import cv2
import numpy as np
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scenery import PointScene, fields, point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays, patch
from progmatch_cv._inputs.kernel import KERNEL_VARIABLE, KERNELS
from progmatch_cv.data import _scenes as scenes


def predictions(scene, error=4):
    places = np.where(scene.truth[:, None] >= 0, scene.frames2[scene.truth, :2], scene.frames1[:, :2])
    return places + np.random.default_rng(1).normal(0, error, places.shape)


def mask_of(scene, predicted, radius):
    gaps = np.linalg.norm(predicted[:, None] - scene.frames2[:, :2], axis=2)
    return (gaps <= np.reshape(radius, (-1, 1))) | np.isnan(predicted).any(axis=1)[:, None]


def mixed_windows(scene):
    """Empty, narrow and wide ones, and some that are everywhere."""
    predicted = predictions(scene)
    predicted[::11], predicted[5::50, 1], predicted[3::40] = np.nan, np.nan, -1e6
    return {"predicted": predicted, "radius": np.resize([25, 3, 60, 25, 400], len(predicted))}


def with_padding(scene):
    scene.des1[7], scene.des2[9], scene.frames2[20, 0], scene.frames1[30, 1] = 0, 0, np.nan, np.nan
    if scene.des1.dtype != np.uint8:
        scene.des1[40], scene.des2[41] = np.nan, np.inf
    return scene


def assert_same_rows(rows, expected):
    assert [[entry[:3] for entry in fields(row)] for row in rows] == [
        [entry[:3] for entry in fields(row)] for row in expected
    ]
    assert_allclose(*([m.distance for row in each for m in row] for each in (rows, expected)), rtol=1e-5)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_matches_are_the_masks(kernel, binary, monkeypatch):
    monkeypatch.setenv(KERNEL_VARIABLE, kernel)
    scene = with_padding(point_scene(600, binary=binary))
    windows, other = mixed_windows(scene), np.random.default_rng(0).random((600, 600)) < 0.8
    for mask in (None, other):
        both = mask_of(scene, **windows) & (True if mask is None else mask)
        found = match_arrays(*scene.arrays, mask=mask, **windows)
        expected = match_arrays(*scene.arrays, mask=both)
        assert len(found) > 150
        assert_array_equal(found.pairs, expected.pairs)
        assert found.score == expected.score


@pytest.mark.parametrize("binary", [False, True])
def test_the_papers_preset_finds_the_masks_matches(binary):
    """It compares floats, which a window's search adds up in another order."""
    scene = with_padding(point_scene(600, binary=binary, noise=0.1))
    windows = mixed_windows(scene)
    pairs, mask = scene.pairs(preset="paper", **windows), mask_of(scene, **windows)
    assert mask[pairs[:, 0], pairs[:, 1]].all()
    assert scene.recall(pairs) >= 0.97 * scene.recall(scene.pairs(preset="paper", mask=mask)) > 0.3


@pytest.mark.parametrize("options", [{}, {"plain_distances": True}, {"crossCheck": True}])
@pytest.mark.parametrize("norm", [cv2.NORM_L1, cv2.NORM_L2, cv2.NORM_HAMMING, cv2.NORM_HAMMING2])
@pytest.mark.parametrize(("count", "is_padded"), [(200, False), (200, True), (500, False), (500, True)])
def test_the_entries_of_every_method_are_the_masks(count, is_padded, norm, options):
    scene = point_scene(count, binary=norm >= cv2.NORM_HAMMING)
    scene = with_padding(scene) if is_padded else scene
    matcher, windows = scene.matcher(norm, **options), mixed_windows(scene)
    mask, pair = mask_of(scene, **windows), (scene.des1, scene.des2)
    assert fields(matcher.match(*pair, **windows)) == fields(matcher.match(*pair, mask))
    for k in (1, 2, 9):
        assert_same_rows(matcher.knnMatch(*pair, k, **windows), matcher.knnMatch(*pair, k, mask))
    narrow = {"predicted": predictions(scene), "radius": 30}
    for limit in (50, np.inf):
        assert_same_rows(
            matcher.radiusMatch(*pair, limit, compactResult=True, **narrow),
            matcher.radiusMatch(*pair, limit, mask_of(scene, **narrow), compactResult=True),
        )


def test_an_image_against_itself_has_its_own_entry_only_within_the_window(scene):
    scene = PointScene(scene.frames1, scene.des1, scene.frames1, scene.des1, np.arange(300))
    windows, matcher = {"predicted": predictions(scene, 15), "radius": 20}, scene.matcher()
    assert_same_rows(
        matcher.knnMatch(scene.des1, scene.des1, 2, **windows),
        matcher.knnMatch(scene.des1, scene.des1, 2, mask_of(scene, **windows)),
    )


@pytest.mark.parametrize(
    "layout",
    [np.round, lambda p: p * (1, 0), lambda p: p * (0, 1), lambda p: 0 * p, lambda p: p * np.nan],
    ids=["whole", "row", "column", "one place", "no place"],
)
def test_a_window_holds_exactly_the_points_up_to_its_radius(layout):
    scene = point_scene(400)
    scene.frames2[:, :2] = layout(scene.frames2[:, :2] / 10)
    windows = {"predicted": np.round(np.nan_to_num(scene.frames2[:, :2])) + np.array([3, 4]), "radius": 5}
    rows = scene.matcher().knnMatch(scene.des1, scene.des2, 400, **windows)
    expected = [np.flatnonzero(row).tolist() for row in mask_of(scene, **windows)]
    assert [sorted(m.trainIdx for m in row) for row in rows] == expected


@pytest.mark.parametrize("binary", [False, True])
def test_a_large_pair_finds_what_the_mask_finds_on_any_number_of_threads(binary):
    scene = point_scene(2500, binary=binary, noise=0.9)
    windows = mixed_windows(scene)
    pairs, mask = scene.pairs(num_threads=1, **windows), mask_of(scene, **windows)
    assert mask[pairs[:, 0], pairs[:, 1]].all()
    assert scene.recall(pairs) >= 0.97 * scene.recall(scene.pairs(mask=mask)) > 0.5
    assert_array_equal(scene.pairs(num_threads=3, **windows), pairs)


def test_a_sampled_set_needs_no_memory_for_its_pairs_and_fills_its_rows():
    scene = point_scene(20_000, binary=True)
    windows, matcher = {"predicted": predictions(scene, 1), "radius": 6}, scene.matcher()
    tracemalloc.start()
    try:
        pairs, rows = scene.pairs(**windows), matcher.knnMatch(scene.des1, scene.des2, 2, **windows)
        assert tracemalloc.get_traced_memory()[1] < 20_000**2 / 10
    finally:
        tracemalloc.stop()
    assert scene.recall(pairs) > 0.9
    inside = mask_of(scene, windows["predicted"][::100], 6)
    assert [len(row) for row in rows[::100]] == np.minimum(inside.sum(axis=1), 2).tolist()
    assert all(allowed[m.trainIdx] for allowed, row in zip(inside, rows[::100], strict=True) for m in row)


@pytest.mark.parametrize("count", [500, 3000, 10_000])
@pytest.mark.same_on_every_opencv
def test_unrelated_images_give_no_matches(count):
    detector = cv2.SIFT_create(count, 6, 0.004, 20)
    (kp1, des1), (kp2, des2) = (
        detector.detectAndCompute(scenes.develop(scenes.texture(640, 480, seed), seed), None)
        for seed in (1, 2)
    )
    for radius in (2, 3, 5, 10, 25, 100):
        assert not match_arrays(kp1, des1, kp2, des2, predicted=cv2.KeyPoint_convert(kp1), radius=radius)
    (x, y), (u, v) = (cv2.KeyPoint_convert(keypoints).T for keypoints in (kp1, kp2))
    assert not match_arrays(kp1, des1, kp2, des2, mask=(abs(x[:, None] - u) < 5) & (abs(y[:, None] - v) < 5))


def test_windows_tell_the_copies_of_a_pattern_apart():
    board = np.kron(np.indices((16, 16)).sum(axis=0) % 2, np.full((40, 40), 200)).astype(np.uint8)
    board = cv2.GaussianBlur(
        board + np.random.default_rng(0).integers(0, 8, board.shape, np.uint8), (0, 0), 1
    )
    moved = cv2.warpAffine(board, np.float32([[1, 0, 3], [0, 1, 2]]), board.shape)
    (kp1, des1), (kp2, des2) = (
        cv2.ORB_create(2000).detectAndCompute(image, None) for image in (board, moved)
    )
    assert len(match_arrays(kp1, des1, kp2, des2, predicted=cv2.KeyPoint_convert(kp1), radius=10)) > 300


class Tensor:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


@pytest.mark.parametrize(
    "form",
    [
        cv2.UMat,
        Tensor,
        np.ndarray.tolist,
        np.int32,
        np.asfortranarray,
        lambda a: a[None],
        lambda a: a[:, None],
    ],
)
def test_every_form_of_array_is_taken(scene, form):
    predicted, radius = np.round(predictions(scene)), np.full(300, 20.0)
    given = predicted.copy()
    found = scene.pairs(predicted=form(predicted), radius=form(radius))
    assert_array_equal(found, scene.pairs(predicted=given, radius=20))
    assert_array_equal(predicted, given)


def test_an_image_with_no_features_gives_nothing(scene):
    assert not match_arrays(None, None, scene.frames2, scene.des2, predicted=None, radius=5)
    assert not match_arrays(scene.frames1, scene.des1, None, None, predicted=predictions(scene), radius=5)
    matcher = ProgressiveMatcher()
    matcher.add(scene.des2, scene.kp2)
    assert not matcher.match(scene.des1, None, queryKpts=scene.kp1, predicted=predictions(scene), radius=5)


PLACES = np.zeros((300, 2))
MISTAKES = {
    "predicted needs radius.*radius=25": (PLACES, None),
    "radius needs predicted.*maxDistance": (None, 5),
    r"predicted has shape \(299, 2\).*\(300, 2\).*NaN": (PLACES[1:], 5),
    r"Pass predicted\.T": (PLACES.T, 5),
    "predicted has shape.*projectPoints": (np.zeros((300, 3)), 5),
    r"predicted has shape \(\)": (3, 5),
    "predicted must be.*KeyPoint_convert": ([cv2.KeyPoint(1, 1, 1)] * 300, 5),
    "predicted is infinite in row 299.*NaN": (np.r_[PLACES[1:], [[0, -np.inf]]], 5),
    "radius must be above 0, got 0": (PLACES, 0),
    "radius must be above 0, got nan": (PLACES, np.nan),
    "radius must be above 0, got -1 in row 299": (PLACES, np.r_[np.ones(299), -1]),
    r"radius has shape \(2,\).*\(300,\)": (PLACES, (5, 5)),
    "radius must be a number.*bool": (PLACES, True),
    "radius must be a number.*str": (PLACES, "5"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_names_the_argument_and_the_cure(scene, message):
    windows = dict(zip(("predicted", "radius"), MISTAKES[message], strict=True))
    with pytest.raises(cv2.error, match=message):
        scene.pairs(**windows)
    with pytest.raises(cv2.error, match=message):
        scene.matcher().knnMatch(scene.des1, scene.des2, 2, **windows)


def test_a_collection_refuses_windows(scene):
    matcher = ProgressiveMatcher()
    matcher.add(scene.des2, scene.kp2)
    with pytest.raises(TypeError, match=r"predicted is not an argument.*one train image.*rankImages"):
        matcher.match(scene.des1, queryKpts=scene.kp1, predicted=PLACES, radius=5)
    with pytest.raises(TypeError, match="descriptor distance is maxDistance"):
        matcher.radiusMatch(scene.des1, queryKpts=scene.kp1, radius=5)


def test_a_patched_matcher_refuses_windows_as_opencv_does():
    with patch():
        kp, des = cv2.ORB_create().detectAndCompute(scenes.develop(scenes.texture(400, 300), 0), None)
        with pytest.raises((cv2.error, TypeError)):
            cv2.BFMatcher(cv2.NORM_HAMMING).match(des, des, predicted=cv2.KeyPoint_convert(kp), radius=5)


def test_3d_keypoints_are_pointed_to_the_recipe(scene):
    with pytest.raises(ValueError, match=r"frames1 has shape \(300, 3\).*solvePnPRansac.*docs/predicted\.md"):
        match_arrays(np.ones((300, 3)), *scene.arrays[1:])


def test_the_recipes_find_the_pose():
    """Each keyframe shows a wall at a depth of 5, from the origin."""
    size, camera = (640, 480), np.array([[600.0, 0, 320], [0, 600, 240], [0, 0, 1]])
    rvec, tvec = np.array([[0.02], [-0.04], [0.05]]), np.array([[0.3], [-0.1], [0.2]])
    view = camera @ (cv2.Rodrigues(rvec)[0] + tvec * (0, 0, 1 / 5)) @ np.linalg.inv(camera)
    walls, detector, keyframes = [scenes.texture(*size, seed) for seed in range(3)], cv2.SIFT_create(800), []
    for wall in walls:
        kp, des = detector.detectAndCompute(scenes.develop(wall, 0), None)
        rays = np.c_[cv2.KeyPoint_convert(kp), np.ones(len(kp))] @ np.linalg.inv(camera).T
        keyframes.append((kp, des, 5 * rays))
    kp, des = detector.detectAndCompute(scenes.photograph(walls[1], view, size, 1), None)
    names = {"cv2": cv2, "keyframes": keyframes, "kp2": kp, "des2": des}
    names["kp1"], names["des1"], _ = keyframes[1]
    page = (ROOT / "docs/predicted.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert len(names["matches"]) > 100
    tracked = names["track"](keyframes[1], kp, des, camera, rvec + 0.01, tvec - 0.03)
    for pose in (tracked, names["relocalise"](kp, des, camera)):
        assert_allclose(pose, (rvec, tvec), atol=0.02)
    assert names["track"](keyframes[0], kp, des, camera, rvec, tvec) is None
    assert names["track"](keyframes[1], kp, des, camera, rvec, tvec - 10) is None
