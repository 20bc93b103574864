"""Every kind of image and mask, mistakes, and stored results."""

import dataclasses
import pickle
import signal
import threading
from pathlib import Path

import cv2
import numpy as np
import pytest
from conftest import ROOT
from dense_scenes import assert_same, errors, flat, orb_matches, solved

from progmatch_cv import DenseMatches, densify_matches, match_images
from progmatch_cv._dense import seeds
from progmatch_cv.data import _scenes as scenes

FIRST, SECOND, TRUTH = flat(size=(200, 150))


def with_gaps(image):
    image = np.float32(image)
    image[:20], image[-1, -1] = np.nan, np.inf
    return image


def read_only(image):
    return np.broadcast_to(image, image.shape)


FORMS = {
    "BGR": lambda image: cv2.applyColorMap(image, cv2.COLORMAP_BONE),
    "BGRA": lambda image: np.dstack([image, image, image, 0 * image]),
    "RGB view": lambda image: cv2.applyColorMap(image, cv2.COLORMAP_BONE)[..., ::-1],
    "12 of 16 bits": lambda image: np.uint16(image) * 16,
    "16-bit colour": lambda image: np.dstack([np.uint16(image) * 257] * 3),
    "float": lambda image: image / 255,
    "float with gaps": with_gaps,
    "int32": lambda image: np.int32(image) - 1000,
    "by columns": np.asfortranarray,
    "read-only": read_only,
    "UMat": cv2.UMat,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_image(form):
    images = FORMS[form](FIRST), FORMS[form](SECOND)
    before = None if form == "UMat" else images[0].copy()
    _, kp1, _, kp2, matches = orb_matches(FIRST, SECOND)[0]
    for found in (match_images(*images), densify_matches(images[0], kp1, images[1], kp2, matches)):
        assert len(found) > 350
        assert np.median(errors(found, TRUTH)) < 0.15
        assert found.points1.dtype == found.points2.dtype == found.confidence.dtype == np.float32
        assert ((found.confidence >= 0) & (found.confidence <= 1)).all()
    if before is not None:
        np.testing.assert_array_equal(images[0], before)


def test_points_lie_inside_both_masks():
    first, second, truth = flat()
    mask1 = cv2.circle(np.zeros_like(first), (200, 140), 80, 255, -1)
    mask2 = np.indices(second.shape)[1] % 60 < 45
    found = match_images(first, second, mask1=mask1, mask2=mask2)
    assert len(found) > 250
    assert np.median(errors(found, truth)) < 0.15
    for mask, points in ((mask1, found.points1), (mask2, found.points2)):
        assert mask[tuple(np.rint(points).astype(int).T[::-1])].all()
    assert found.dense_map().shape == truth.shape
    assert not match_images(first, second, mask1=0 * mask1)


EMPTY = {
    "blank": np.full((100, 100), 7, np.uint8),
    "NaN": np.full((50, 50), np.nan),
    "one pixel": np.zeros((1, 1, 3), np.uint8),
    "tiny": FIRST[:9, :9],
    "one row": np.tile(FIRST[:1], 100),
    "one column": np.tile(FIRST[:, :1], (100, 1)),
}


@pytest.mark.parametrize("name", EMPTY)
def test_an_image_with_nothing_in_it(name):
    image, other = EMPTY[name], FIRST[:60, :60]
    results = match_images(image, other), match_images(other, image), match_images(image, image)
    for found in (*results, densify_matches(image, [(0, 0)], other, [(30, 30)], np.array([[0, 0]]))):
        assert (found.points1.shape, found.points2.shape, found.regions.shape) == ((0, 2), (0, 2), (0,))
        assert found.score == 0
        with pytest.raises(ValueError, match=r"no matches.*len\(found\)"):
            found.dense_map()


def test_no_matches_to_start_from():
    assert len(densify_matches(FIRST, [], SECOND, None, [])) == 0


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30])
def test_local_maps_that_make_no_sense_are_left_out(value):
    *arguments, matches = orb_matches(FIRST, SECOND)[0]
    maps = matches.local_maps.copy()
    maps[::2] = value
    found = densify_matches(*arguments, dataclasses.replace(matches, local_maps=maps))
    assert len(found) > 350
    assert np.mean(errors(found, TRUTH) < 1) > 0.95


@pytest.mark.parametrize("count", [1, 2, 5, 30])
def test_a_few_matches_on_a_line_still_give_a_map(count):
    points = np.float32(np.c_[np.arange(count) * 5 + 10, np.full(count, 40)])
    maps, ones = np.tile(np.eye(2, dtype=np.float32), (count, 1, 1)), np.ones(count, np.float32)
    places = DenseMatches(
        points, points + 3, ones, np.zeros(count, np.int32), 50, maps, (80, 200)
    ).dense_map()
    np.testing.assert_allclose(places[70, 100], (103, 73), atol=0.01)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"image1": None}, TypeError, "image1.*cv2.imread returns None"),
        ({"image2": "b.png"}, TypeError, "image2.*not a path.*cv2.imread"),
        ({"image2": Path("b.png")}, TypeError, "image2.*not a path"),
        ({"image1": np.zeros((3, 50, 50))}, ValueError, "image1.*channels last"),
        ({"image1": np.zeros((0, 50))}, ValueError, "image1.*not empty"),
        ({"image2": np.zeros((2, 32_767), np.uint8)}, ValueError, "image2.*32,766.*Reduce"),
        ({"mask1": np.ones((200, 150), bool)}, ValueError, r"mask1.*\(150, 200\)"),
        ({"mask2": np.ones((150, 200))}, TypeError, "mask2.*mask > 0"),
        ({"thorough": "no"}, TypeError, "thorough"),
        ({"num_threads": 0}, ValueError, "num_threads"),
    ],
)
def test_mistakes(change, error, message):
    with pytest.raises(error, match=message):
        match_images(**{"image1": FIRST, "image2": SECOND} | change)


def test_mistakes_with_given_matches():
    first, kp1, second, kp2, matches = orb_matches(FIRST, SECOND)[0]
    with pytest.raises(ValueError, match=r"keypoints1.*outside image1"):
        densify_matches(first[::2, ::2], kp1, second, kp2, matches)
    with pytest.raises(ValueError, match="index outside"):
        densify_matches(first, kp1[:3], second, kp2, matches)
    with pytest.raises(TypeError, match="flat list"):
        densify_matches(first, kp1, second, kp2, [[cv2.DMatch(0, 0, 0)]])


def test_ctrl_c_drops_the_views_that_wait_and_leaves_no_thread(monkeypatch, request):
    detect, calls = seeds.detect, []
    # A shell's background job ignores the signal.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))

    def interrupted(*arguments):
        calls.append(threading.current_thread())
        if len(calls) == 4:  # a slanted view
            signal.raise_signal(signal.SIGINT)
        return detect(*arguments)

    monkeypatch.setattr(seeds, "detect", interrupted)
    with pytest.raises(KeyboardInterrupt):
        match_images(scenes.texture(200, 150, 1), scenes.texture(200, 150, 2), num_threads=2)
    assert calls[-1] is not threading.main_thread()
    for worker in set(calls):
        worker.join(60)  # one that was starting when the signal came ends by itself
        assert not worker.is_alive()
    assert len(calls) <= 12  # the plain images, and the first slant


def test_a_pickle_keeps_the_matches_and_the_map():
    found = solved(flat)[-1]
    content = pickle.dumps(found)
    assert b"progmatch_cv._" not in content
    assert_same(pickle.loads(content), found)
    np.testing.assert_array_equal(pickle.loads(content).dense_map(), found.dense_map())


def test_the_stored_version_opens_and_a_newer_one_is_refused():
    found = pickle.loads((ROOT / "tests/stored/dense_v1.pickle").read_bytes())
    assert len(found) > 20
    np.testing.assert_allclose(found.points2 - found.points1, np.tile((-5, -3), (len(found), 1)), atol=0.2)
    np.testing.assert_allclose(found.dense_map()[30, 40], (35, 27), atol=0.1)
    with pytest.raises(ValueError, match=r"format 2.*Upgrade"):
        found.__setstate__(found.__getstate__() | {"format_version": 2})
