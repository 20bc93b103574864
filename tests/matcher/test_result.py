"""MatchResult: its regions, its local maps, and results from before it had either."""

import dataclasses
import pickle

import cv2
import numpy as np
import pytest
from conftest import ROOT
from numpy.testing import assert_array_equal
from scenery import as_frames, point_scene

from progmatch_cv import MatchResult, match_arrays, refine_matches
from progmatch_cv._engine.result import matches_to_grow
from progmatch_cv.data import _scenes as scenes

PRESETS = ["default", "paper"]
SLANT = np.array([[1.1, 0.35], [-0.15, 0.8]])
WARPS = {
    "slanted": SLANT,
    "mirrored": SLANT * (-1, 1),
    "into a larger image": 6 * SLANT,
    "into a smaller image": SLANT / 4,
}


def detect(image):
    keypoints, descriptors = cv2.SIFT_create(3000).detectAndCompute(image, None)
    return as_frames(keypoints), descriptors


def follows(homography, found, frames1, frames2):
    points1, points2 = frames1[found.pairs[:, 0], :2], frames2[found.pairs[:, 1], :2]
    return np.hypot(*(scenes.transform(homography, points1) - points2).T) < 3


def assert_a_region_for_each(objects, regions, share):
    """`objects` has a row for each, true at its matches."""
    largest = [np.bincount(regions[members]).argmax() for members in objects]
    assert len(set(largest)) == len(objects)
    for members, region in zip(objects, largest, strict=True):
        assert np.mean(regions[members] == region) > share
        assert np.mean(members[regions == region]) > 0.9


def warped(warp):
    """The keypoints' sizes and angles follow the warp as a detector's would: they show no slant."""
    scene = point_scene(400)
    turns = np.radians(scene.frames1[:, 3])
    axes = np.c_[np.cos(turns), np.sin(turns)] @ warp.T
    zoom, seen = np.sqrt(abs(np.linalg.det(warp))), scene.truth >= 0
    jitter = np.random.default_rng(1).normal(0, 0.3, (len(seen), 2))
    frames2 = scene.frames2 * (zoom, zoom, zoom, 1)
    frames2[scene.truth[seen]] = np.c_[
        (scene.frames1[:, :2] + jitter) @ warp.T,
        scene.frames1[:, 2] * zoom,
        np.degrees(np.arctan2(axes[:, 1], axes[:, 0])) % 360,
    ][seen]
    return dataclasses.replace(scene, frames2=frames2)


def map_errors(found, truth):
    return np.linalg.norm(found.local_maps - truth, axis=(1, 2)) / np.linalg.norm(truth, axis=(-2, -1))


@pytest.mark.parametrize("preset", PRESETS)
def test_each_moving_object_has_a_region_and_the_largest_comes_first(preset):
    first, second, motions = scenes.moving_objects()
    (frames1, des1), (frames2, des2) = detect(first), detect(second)
    found = match_arrays(frames1, des1, frames2, des2, preset=preset)
    assert (found.regions.shape, found.regions.dtype) == ((len(found),), np.int32)
    sizes = np.bincount(found.regions).tolist()
    assert sizes == sorted(sizes, reverse=True)
    assert min(sizes) > 0
    objects = [follows(motion, found, frames1, frames2) for _, motion in motions[1:]]
    assert_a_region_for_each(objects, found.regions, 0.85)


def test_each_copy_of_a_template_has_a_region_and_its_own_maps():
    target, shelf, placements = scenes.copies_in_clutter()
    (frames1, des1), (frames2, des2) = detect(shelf), detect(target)
    found = match_arrays(frames1, des1, frames2, des2, one_to_one=False)
    homographies = np.linalg.inv(placements)
    copies = [follows(homography, found, frames1, frames2) for homography in homographies]
    assert_a_region_for_each(copies, found.regions, 0.95)
    points = frames1[found.pairs[:, 0], :2]
    for homography, members in zip(homographies, copies, strict=True):
        ends = [scenes.transform(homography, points + step) for step in np.eye(2)]
        truth = np.dstack(ends) - scenes.transform(homography, points)[..., None]
        assert np.median(map_errors(found, truth)[members]) < 0.05


@pytest.mark.parametrize("columns", [2, 4], ids=["positions", "frames"])
@pytest.mark.parametrize("warp", WARPS.values(), ids=WARPS)
def test_local_maps_are_the_warp_in_pixels(warp, columns):
    scene = warped(warp)
    found = match_arrays(scene.frames1[:, :columns], scene.des1, scene.frames2[:, :columns], scene.des2)
    assert (found.local_maps.shape, found.local_maps.dtype) == ((len(found), 2, 2), np.float32)
    assert scene.recall(found.pairs) > 0.95
    assert np.percentile(map_errors(found, warp), 90) < 0.05
    assert np.mean(found.regions == 0) > 0.95


@pytest.mark.parametrize("factor", [1, 5])
def test_the_papers_maps_are_those_of_the_keypoints(factor):
    scene = point_scene(jitter=0)  # the paper's limit on errors is in pixels
    frames2 = scene.frames2 * (factor, factor, factor, 1)
    found = match_arrays(scene.frames1, scene.des1, frames2, scene.des2, preset="paper")
    assert scene.recall(found.pairs) > 0.9
    is_right = scene.truth[found.pairs[:, 0]] == found.pairs[:, 1]
    truth = cv2.getRotationMatrix2D((0, 0), -30, 1.2 * factor)[:, :2]
    assert map_errors(found, truth)[is_right].max() < 1e-3


def test_rows_that_are_left_out_do_not_shift_the_maps_or_the_regions(scene):
    expected = match_arrays(*scene.arrays)
    padded = match_arrays(*(np.r_[np.full_like(array[:7], np.nan), array] for array in scene.arrays))
    assert_array_equal(padded.pairs, expected.pairs + 7)
    assert_array_equal(padded.regions, expected.regions)
    assert_array_equal(padded.local_maps, expected.local_maps)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("cause", ["no keypoints", "all masked"])
def test_an_empty_result_has_empty_arrays(scene, cause, preset):
    if cause == "no keypoints":
        found = match_arrays(None, None, scene.frames2, scene.des2, preset=preset)
    else:
        found = match_arrays(*scene.arrays, mask=np.zeros((300, 300), bool), preset=preset)
    assert (found.regions.shape, found.regions.dtype) == ((0,), np.int32)
    assert (found.local_maps.shape, found.local_maps.dtype) == ((0, 2, 2), np.float32)


def test_a_pickle_keeps_every_field(scene):
    found = match_arrays(*scene.arrays)
    twin = pickle.loads(pickle.dumps(found))
    for field in dataclasses.fields(found):
        assert_array_equal(getattr(twin, field.name), getattr(found, field.name), strict=True)


def test_a_result_built_from_the_first_four_fields_can_be_refined():
    first, second, truth = scenes.object_in_clutter()
    (frames1, des1), (frames2, des2) = detect(first), detect(second)
    found = match_arrays(frames1, des1, frames2, des2)
    built = MatchResult(found.pairs, found.distances, found.confidence, found.rounds)
    assert (len(built), built.regions, built.local_maps) == (len(found), None, None)
    points1, points2, kept = refine_matches(first, frames1, second, frames2, built)
    assert kept.mean() > 0.97
    assert np.median(np.hypot(*(scenes.transform(truth, points1) - points2).T)) < 0.15


def test_a_result_pickled_with_four_fields_still_opens():
    stored = pickle.loads((ROOT / "tests/stored/result_v1.pickle").read_bytes())
    for found in (stored, dataclasses.replace(stored), pickle.loads(pickle.dumps(stored))):
        assert type(found) is MatchResult
        assert found.pairs.tolist() == [[0, 2], [1, 0], [3, 1]]
        assert found.distances.tolist() == [12, 30.5, 7]
        assert found.confidence.tolist() == [0.75, 0.25, 1]
        assert found.rounds.tolist() == [0, 2, 0]
        assert (len(found), found.regions, found.local_maps) == (3, None, None)
        assert "regions=None" in repr(found)


def test_a_result_pickled_with_six_fields_opens():
    found = pickle.loads((ROOT / "tests/stored/result_v2.pickle").read_bytes())
    assert found.pairs.tolist() == [[0, 2], [1, 0]]
    assert found.regions.tolist() == [0, 1]
    assert found.local_maps.tolist() == [[[1, 0], [0, 1]], [[0, -2], [2, 0]]]
    assert np.isnan(found.score)


def test_a_result_pickled_with_its_score_opens():
    found = pickle.loads((ROOT / "tests/stored/result_v3.pickle").read_bytes())
    assert (found.pairs.tolist(), found.regions.tolist(), found.score) == ([[0, 2], [1, 0]], [0, 1], 41.5)


def test_a_result_pickled_with_withheld_matches_opens():
    found = pickle.loads((ROOT / "tests/stored/result_v4.pickle").read_bytes())
    assert (len(found), found.score) == (0, 0)
    assert matches_to_grow(found).pairs.tolist() == [[0, 2], [1, 0]]
    assert len(dataclasses.astuple(found)) == 7


def test_an_older_result_withholds_nothing():
    found = pickle.loads((ROOT / "tests/stored/result_v3.pickle").read_bytes())
    assert matches_to_grow(found) is found
