"""Every kind of image and of match list gives the same points, and mistakes get clear errors."""

import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rough_matches import Views, turned

from progmatch_cv import MatchResult, match_arrays, refine_matches


def read_only(image):
    view = image.view()
    view.flags.writeable = False
    return view


def unaligned(image):
    moved = np.zeros(2 * image.size + 1, np.uint8)[1:].view(np.uint16).reshape(image.shape)
    moved[:] = image
    return moved


KINDS = {
    "16 bits": lambda image: image.astype(np.uint16) * 257,
    "faint on a bright ground": lambda image: image.astype(np.uint16) + 60_000,
    "big-endian": lambda image: image.astype(">u2"),
    "signed": lambda image: image.astype(np.int16) - 128,
    "half floats": lambda image: image.astype(np.float16),
    "floats to 1": lambda image: image.astype(np.float32) / 255,
    "doubles": lambda image: image * 1e-6,
    "one channel": lambda image: image[..., None],
    "BGR": lambda image: cv2.cvtColor(image, cv2.COLOR_GRAY2BGR),
    "BGRA": lambda image: cv2.cvtColor(image, cv2.COLOR_GRAY2BGRA),
    "red alone": lambda image: np.dstack([0 * image, 0 * image, image]),
    "channels reversed": lambda image: cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)[..., ::-1],
    "planes": lambda image: np.stack([image] * 3).astype(np.float32).transpose(1, 2, 0),
    "by columns": np.asfortranarray,
    "backwards": lambda image: image[::-1, ::-1].copy()[::-1, ::-1],
    "cropped": lambda image: np.pad(image, 9)[9:-9, 9:-9],
    "read-only": read_only,
    "unaligned": unaligned,
    "UMat": cv2.UMat,
}


@pytest.mark.parametrize("convert", KINDS.values(), ids=KINDS)
def test_every_kind_of_image(convert):
    views = turned()
    _, expected, expected_kept = views.refine()
    for changed in (views.but(first=convert(views.first)), views.but(second=convert(views.second))):
        _, points2, kept = changed.refine()
        assert_array_equal(kept, expected_kept)
        assert np.mean(np.abs(points2 - expected) < 0.01) > 0.99


def test_a_large_image_is_not_copied():
    views = turned()
    large = np.zeros((3000, 4000, 3), np.uint8)
    large[:300, :400] = views.second[..., None]
    views.median_error()  # so that no first import is counted
    tracemalloc.start()
    try:
        assert views.but(second=large).median_error() < 0.15
        assert tracemalloc.get_traced_memory()[1] < large.size / 50
    finally:
        tracemalloc.stop()


def test_every_form_of_matches():
    views = turned()
    (kp1, des1), (kp2, des2) = (
        cv2.ORB_create().detectAndCompute(i, None) for i in (views.first, views.second)
    )
    found = match_arrays(kp1, des1, kp2, des2)

    def refined(matches):
        return refine_matches(views.first, kp1, views.second, kp2, matches)[1]

    dmatches = [cv2.DMatch(i, j, 0.0) for i, j in found.pairs.tolist()]
    bare = MatchResult(found.pairs, found.distances, found.confidence, found.rounds)
    for form in (dmatches, tuple(dmatches), bare, found.pairs.astype(np.uint16)):
        assert_array_equal(refined(form), refined(found.pairs))
    assert_array_equal(refined(replace(found, pairs=found.pairs[:50])), refined(found.pairs[:50]))


@pytest.mark.parametrize("matches", [[], (), np.empty((0, 2), int), match_arrays(None, None, None, None)])
def test_no_matches_give_empty_arrays(matches):
    image = turned().first
    points1, points2, kept = refine_matches(image, (), image, None, matches)
    assert (points1.shape, points2.shape, kept.shape) == ((0, 2), (0, 2), (0,))
    assert (points1.dtype, points2.dtype, kept.dtype) == (np.float32, np.float32, bool)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (3, 3, 3)])
def test_an_image_smaller_than_a_patch(shape):
    image = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    points = np.array([[0.0, 0], [0.4, 0.2], [-0.5, -0.5]])
    _, points2, kept = Views(image, image, None, points, points).refine()
    assert kept.all()
    assert_allclose(points2, points)


def test_shapes_that_make_no_sense_are_ignored():
    views, random = turned(), np.random.default_rng(0)
    odd = [0, -1, 1e-30, 1e-3, 40, 1e30, 1e300, np.inf, np.nan]
    frames1, frames2 = (np.c_[f, random.choice(odd, f.shape)] for f in (views.frames1, views.frames2))
    assert views.but(frames1=frames1, frames2=frames2).median_error() < 0.15


def test_random_matches_at_wild_zooms_stay_finite_and_near():
    views, random = turned(), np.random.default_rng(0)
    frames1, frames2 = (
        np.c_[
            random.uniform(-5, (405, 305), (500, 2)),
            np.exp(random.uniform(-3, 3, 500)),
            random.uniform(0, 360, 500),
        ]
        for _ in range(2)
    )
    _, points2, kept = views.but(frames1=frames1, frames2=frames2).refine()
    assert np.isfinite(points2).all()
    assert np.median(np.abs(points2 - frames2[kept, :2])) < 0.01


MISTAKES = {
    "unread image": ({"image1": None}, TypeError, "image1 must be an image.*imread"),
    "a path": ({"image2": "b.png"}, TypeError, "image2 must be an image"),
    "a mask": ({"image1": np.ones((300, 400), bool)}, TypeError, "image1 must hold integers or floats"),
    "channels first": ({"image1": np.ones((3, 300, 400))}, ValueError, "image1 has shape"),
    "empty image": ({"image2": np.ones((0, 400))}, ValueError, "image2 has shape"),
    "smaller image": ({"image2": np.ones((150, 200))}, ValueError, "keypoints2 .* outside image2.*200 x 150"),
    "transposed": ({"image1": np.ones((400, 300))}, ValueError, "outside image1"),
    "matched NaN": ({"keypoints1": np.full((1, 2), np.nan)}, ValueError, "keypoints1 .* NaN"),
    "matched infinity": ({"keypoints2": np.full((1, 2), np.inf)}, ValueError, "outside image2"),
    "descriptors": ({"keypoints1": np.ones((9, 32))}, ValueError, "descriptors"),
    "index too large": ({"matches": [cv2.DMatch(0, 9999, 0)]}, ValueError, "index outside"),
    "negative index": ({"matches": [cv2.DMatch()]}, ValueError, "index outside"),
    "rows of knnMatch": ({"matches": [[cv2.DMatch(0, 0, 0)]]}, TypeError, "flat list"),
    "no threads": ({"num_threads": 0}, ValueError, "num_threads"),
}


@pytest.mark.parametrize(("changes", "kind", "message"), MISTAKES.values(), ids=MISTAKES)
def test_a_mistake_gets_a_clear_error(changes, kind, message):
    views = turned()
    images = {"image1": views.first, "image2": views.second}
    others = {"keypoints1": views.frames1, "keypoints2": views.frames2, "matches": [cv2.DMatch(0, 0, 0)]}
    with pytest.raises(kind, match=message) as caught:
        refine_matches(**images | others | changes)
    assert isinstance(caught.value, cv2.error)
