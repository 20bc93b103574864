"""Input that is unusual and not wrong."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenery import as_keypoints, index_pairs, point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def misaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "convert",
    [
        np.float64,
        np.float16,
        np.asfortranarray,
        read_only,
        misaligned,
        cv2.UMat,
        lambda d: d.astype(">f4"),
        lambda d: np.repeat(d, 2, axis=1)[:, ::2],
        lambda d: d[::-1].copy()[::-1],
        lambda d: d[:, :, None],
    ],
)
def test_any_layout_of_descriptors(scene, convert):
    scene.des1, scene.des2 = (d.astype(np.float16).astype(np.float32) for d in (scene.des1, scene.des2))
    assert_array_equal(
        index_pairs(scene.matcher().match(convert(scene.des1), convert(scene.des2))), scene.pairs()
    )


@pytest.mark.parametrize("convert", [tuple, list, lambda k: np.array(k, object)])
def test_any_container_of_keypoints(scene, convert):
    matcher = ProgressiveMatcher()
    matcher.setImagePairInfo(convert(scene.kp1), convert(scene.kp2), (640, 480), [640, 480])
    assert_array_equal(index_pairs(matcher.match(scene.des1, scene.des2)), scene.pairs())


def as_affine(frames):
    x, y, size, angle = frames.T
    cosine, sine = size * np.cos(np.radians(angle)), size * np.sin(np.radians(angle))
    return np.array([[cosine, -sine, x], [sine, cosine, y]]).transpose(2, 0, 1)


@pytest.mark.parametrize(
    "convert", [as_affine, lambda f: f[:, :2], lambda f: np.int32(f[:, None, :2]), np.ndarray.tolist]
)
def test_any_form_of_frames(scene, convert):
    assert (
        scene.recall(
            match_arrays(convert(scene.frames1), scene.des1, convert(scene.frames2), scene.des2).pairs
        )
        > 0.95
    )


@pytest.mark.parametrize(
    "nothing", [None, np.empty((0, 64), np.float32), np.empty((0, 32), np.uint8), np.array([])]
)
@pytest.mark.parametrize("sides", [(0,), (1,), (0, 1)])
def test_a_frame_with_no_features(scene, nothing, sides):
    keypoints, descriptors = [scene.kp1, scene.kp2], [scene.des1, scene.des2]
    for side in sides:
        keypoints[side], descriptors[side] = (), nothing
    matcher = ProgressiveMatcher()
    matcher.setImagePairInfo(*keypoints)
    assert (
        matcher.match(*descriptors)
        == matcher.knnMatch(*descriptors, 2)
        == matcher.radiusMatch(*descriptors, 9)
        == []
    )
    assert match_arrays(keypoints[0], descriptors[0], keypoints[1], descriptors[1]).pairs.shape == (0, 2)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("queries", [1, 2, 3, 300])
@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_handful_of_keypoints(scene, queries, rows, preset):
    matcher = ProgressiveMatcher(preset=preset)
    matcher.setImagePairInfo(scene.kp1[:queries], scene.kp2[:rows])
    assert (
        scene.precision(
            np.vstack([index_pairs(matcher.match(scene.des1[:queries], scene.des2[:rows])), [0, -1]])
        )
        == 1
    )
    assert [len(row) for row in matcher.knnMatch(scene.des1[:queries], scene.des2[:rows], 5)] == [
        rows
    ] * queries


@pytest.mark.parametrize("binary", [False, True])
def test_all_zero_descriptors_give_no_matches(binary):
    scene = point_scene(binary=binary)
    rows = scene.matcher().knnMatch(0 * scene.des1, 0 * scene.des2, 2)
    assert len(rows) == 300
    assert not [m for m, n in rows if m.distance < 0.95 * n.distance]


def test_duplicate_descriptors_are_told_apart_by_position(scene):
    twins = np.flatnonzero(scene.truth >= 0)[::2]
    scene.des1[twins] = scene.des2[scene.truth[twins]] = scene.des1[0]
    assert scene.recall(scene.pairs()) > 0.95


def test_many_keypoints_at_one_position(scene):
    pile, rows = np.tile([[100.0, 100, 5, 0]], (2000, 1)), np.random.default_rng(1).normal(size=(2, 2000, 64))
    sides = (scene.frames1, pile), (scene.des1, rows[0]), (scene.frames2, pile), (scene.des2, rows[1])
    pairs = match_arrays(*map(np.vstack, sides)).pairs
    assert scene.recall(pairs[pairs[:, 0] < 300]) > 0.9


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("where", range(4))
def test_a_row_that_is_not_finite_disturbs_no_other(value, where, preset):
    scene = point_scene(jitter=0.1)
    arrays, side, bad = list(scene.arrays), where // 2, np.arange(100, 300, 7)
    kept = np.delete(np.arange(300), bad)
    without = [array[kept] if i // 2 == side else array for i, array in enumerate(arrays)]
    expected = match_arrays(*without, preset=preset).pairs
    expected[:, side] = kept[expected[:, side]]
    arrays[where][bad, 1] = value
    matcher = ProgressiveMatcher(preset=preset)
    matcher.setImagePairInfo(as_keypoints(arrays[0]), as_keypoints(arrays[2]))
    rows = matcher.knnMatch(arrays[1], arrays[3], 2)
    assert len(expected) > 100
    assert_array_equal(index_pairs(m for m, n in rows if m.distance < 0.8 * n.distance), expected)


def test_one_wild_row_costs_no_other_match(scene):
    scene.des1[0], scene.des2[0], scene.frames1[1, :2], scene.frames2[1, :2] = 1e30, -1e30, 1e30, -1e9
    assert scene.recall(scene.pairs()) > 0.95
