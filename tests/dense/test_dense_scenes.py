"""The matches and the map, against the truth of rendered scenes."""

import pickle

import cv2
import numpy as np
import pytest
from dense_scenes import (
    SIZE,
    assert_same,
    bent,
    errors,
    flat,
    map_errors,
    orb_matches,
    repeated,
    solved,
    steep,
    two_objects,
)

from progmatch_cv import densify_matches, match_images
from progmatch_cv._engine.method import tuning
from progmatch_cv.data import _scenes as scenes


@pytest.mark.parametrize("scene", [flat, bent, repeated])
def test_a_surface_is_covered_with_exact_points(scene):
    _, second, truth, found = solved(scene)
    assert len(found) > 1000
    assert np.median(errors(found, truth)) < 0.15
    assert np.mean(errors(found, truth) < 1) > 0.98
    assert np.mean(found.regions == 0) > 0.98
    assert np.mean(map_errors(found, truth, second) < 1) > 0.97


def test_the_map_of_a_flat_scene_is_a_homography():
    *_, truth, found = solved(flat)
    places = found.dense_map()
    assert (places.shape, places.dtype) == ((*SIZE[::-1], 2), np.float32)
    assert np.abs(places - truth).max() < 0.2  # also where the second image shows nothing


def test_the_map_goes_on_smoothly_over_a_bare_part():
    first, second, truth = bent()
    first[80:160, 120:200] = 128
    found = match_images(first, second)
    assert not (np.abs(found.points1 - (160, 120)) < 30).all(1).any()
    places = found.dense_map()
    assert np.linalg.norm(places - truth, axis=2)[80:160, 120:200].mean() < 1
    assert np.abs(np.diff(places[80:160, 120:200], 2, axis=1)).max() < 0.2


def test_a_steep_slant_needs_the_thorough_steps():
    first, second, truth, found = solved(steep)
    assert len(found) > 150
    assert np.mean(errors(found, truth) < 1) > 0.95
    assert len(match_images(first, second, thorough=False)) < len(found) / 4


def test_each_moving_object_is_followed_in_a_region_of_its_own():
    _, second, truth, owners, found = solved(two_objects)
    column, row = np.rint(found.points1).astype(int).T
    is_right, regions = errors(found, truth) < 1, set()
    for number in range(3):
        on_it = is_right & (owners[row, column] == number)
        assert on_it.sum() > 100
        regions.add(region := np.bincount(found.regions[on_it]).argmax())
        assert np.mean(found.regions[on_it] == region) > 0.95
    assert len(regions) == 3
    assert is_right.mean() > 0.95
    assert (np.diff(np.bincount(found.regions)) <= 0).all()
    assert np.median(found.confidence[is_right]) > np.median(found.confidence[~is_right])
    assert np.mean(map_errors(found, truth, second) < 2) > 0.9


def test_growth_stops_at_an_occlusion():
    first, second, truth = flat()
    second[60:180, 100:220] = scenes.texture(120, 120, 7)
    found = densify_matches(*orb_matches(first, second)[0])
    assert len(found) > 700
    assert not (np.abs(found.points2 - (160, 120)) < 55).all(1).any()
    assert np.mean(errors(found, truth) < 1) > 0.97


@pytest.mark.parametrize("form", ["result", "DMatch", "rows"])
def test_any_matchers_matches_grow(form):
    first, second, truth = bent()
    arguments, descriptors = orb_matches(first, second)
    score = arguments[4].score
    if form != "result":
        arguments[4], score = cv2.BFMatcher(cv2.NORM_HAMMING).match(*descriptors), np.nan  # many are wrong
    if form == "rows":
        arguments[4] = np.array([(match.queryIdx, match.trainIdx) for match in arguments[4]])
    found = densify_matches(*arguments)
    assert len(found) > 1500
    assert np.mean(errors(found, truth) < 1) > 0.98
    np.testing.assert_equal(found.score, score)


def test_one_match_is_enough_to_start_from():
    first, second, truth = flat(pose=(3, 1, 0))
    found = densify_matches(first, [(150, 100)], second, [truth[100, 150] + 1], np.array([[0, 0]]))
    assert len(found) > 1000
    assert np.mean(errors(found, truth) < 1) > 0.99


def test_copies_of_a_template_all_grow():
    template, scene = scenes.texture(130, 130, 1), scenes.texture(*SIZE, 2)
    scene[50:180, 20:150] = scene[70:200, 170:300] = template
    found = densify_matches(*orb_matches(scenes.develop(scene, 0), template, 1000, one_to_one=False)[0])
    for shift in ((20, 50), (170, 70)):
        assert np.count_nonzero(np.abs(found.points1 - found.points2 - shift).max(1) < 1) > 200


def test_unrelated_images_give_nothing():
    first, second = (scenes.develop(scenes.texture(240, 180, k), k) for k in (1, 2))
    arguments, descriptors = orb_matches(first, second, 1000)
    arguments[4] = cv2.BFMatcher(cv2.NORM_HAMMING).match(*descriptors)
    for found in (match_images(first, second), densify_matches(*arguments)):
        assert (len(found), found.score) == (0, 0)


def test_wrong_seeds_between_soft_images_do_not_grow_into_one_blob():
    first, second = (cv2.GaussianBlur(scenes.texture(*SIZE, seed), (0, 0), 3) for seed in (1, 2))
    random = np.random.default_rng(0)
    frames1, frames2 = (random.uniform((0, 0, 2, 0), (*SIZE, 40, 360), (400, 4)) for _ in range(2))
    assert len(densify_matches(first, frames1, second, frames2, np.indices((400, 2))[0])) == 0


@pytest.mark.parametrize("scene", [two_objects, steep])
def test_the_thread_count_changes_nothing(scene):
    first, second, *_, found = solved(scene)
    for num_threads in (1, 3):
        assert_same(match_images(first, second, num_threads=num_threads), found)


@pytest.mark.parametrize("swap", [False, True])
def test_images_of_very_different_sizes(swap):
    wall = scenes.texture(200, 150, 3)
    images = [wall, cv2.resize(wall, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)]
    found = match_images(*images[:: -1 if swap else 1])
    small, large = (found.points2, found.points1) if swap else (found.points1, found.points2)
    assert len(found) > 400
    assert np.median(np.abs((large + 0.5) / 4 - 0.5 - small)) < 0.05


@pytest.mark.same_on_every_opencv
def test_points_in_large_images_are_as_exact_as_their_pixels():
    width, height = size = (3000, 2000)
    fine = np.tile(cv2.GaussianBlur(scenes.texture(250, 250, 1), (0, 0), 0.8), (8, 12))
    first = cv2.addWeighted(cv2.resize(scenes.texture(375, 250), size), 0.7, fine, 0.3, 0)
    homography = scenes.viewpoint(size, 5, 1.02)
    found = match_images(first, cv2.warpPerspective(first, homography, size, flags=cv2.INTER_CUBIC))
    assert len(found) > 1000
    assert np.median(np.hypot(*(scenes.transform(homography, found.points1) - found.points2).T)) < 0.05
    corners = np.array([(0, 0), (width - 1, height - 1)])
    np.testing.assert_allclose(
        found.dense_map()[[0, -1], [0, -1]], scenes.transform(homography, corners), atol=0.2
    )


def refused_matches(first, second):
    """The arguments of densify_matches, from a matcher that doubts every pair and refuses it."""
    with tuning.overridden({"least_proof": 1e9, "least_real_odds": 1000, "least_promising_odds": -1000}):
        arguments = orb_matches(first, second)[0]
    assert (len(arguments[4]), arguments[4].score) == (0, 0)
    return arguments


def test_the_pixels_prove_a_pair_that_the_matcher_refused():
    first, second, truth = flat()
    *features, refused = refused_matches(first, second)
    for matches in (refused, pickle.loads(pickle.dumps(refused))):
        found = densify_matches(*features, matches)
        assert len(found) > 1000
        assert np.mean(errors(found, truth) < 1) > 0.98
        assert found.score == 0
    assert len(densify_matches(*features, refused.pairs)) == 0


def test_refused_matches_need_the_pixels():
    arguments = refused_matches(*flat()[:2])
    arguments[2] = scenes.develop(scenes.texture(*SIZE, 77), 77)
    assert len(densify_matches(*arguments)) == 0
