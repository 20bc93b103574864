"""Every way in prepares features alike, so all give the same matches."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenery import as_frames, index_pairs

from progmatch_cv import ProgressiveMatcher, match_arrays, match_many, patch
from progmatch_cv.data import _scenes as scenes
from progmatch_cv.stitching import FeaturesMatcher

SIZE = (240, 180)
WALL = scenes.texture(*SIZE)
IMAGES = scenes.develop(WALL, 0), scenes.photograph(WALL, scenes.viewpoint(SIZE, 25, 0.9, 0.3), SIZE, 1)
DETECTORS = {
    "sift": lambda: cv2.SIFT_create(300),
    "orb": lambda: cv2.ORB_create(300),
    "asift": lambda: cv2.AffineFeature_create(cv2.SIFT_create(30)),
}


def as_affine(frames):
    x, y, size, angle = frames.T
    cosine, sine = size * np.cos(np.radians(angle)), size * np.sin(np.radians(angle))
    return np.stack([cosine, -sine, x, sine, cosine, y], 1).reshape(-1, 2, 3)


def by_each_array_way(kp1, des1, kp2, des2):
    stored, collection = ProgressiveMatcher(), ProgressiveMatcher()
    stored.setImagePairInfo(kp1, kp2)
    collection.add([des2], keypoints=[kp2])
    yield index_pairs(stored.match(des1, des2))
    yield index_pairs(ProgressiveMatcher().match(des1, des2, queryKpts=kp1, trainKpts=kp2))
    yield index_pairs(collection.match(des1, queryKpts=kp1))
    yield next(iter(match_many([(kp1, des1), (kp2, des2)]))).matches.pairs


@pytest.mark.parametrize("form", [lambda f: f, lambda f: f[:, :2], as_affine], ids=["4", "2", "2x3"])
def test_arrays_of_each_shape(form):
    (kp1, des1), (kp2, des2) = (DETECTORS["sift"]().detectAndCompute(image, None) for image in IMAGES)
    given = form(as_frames(kp1)), des1, form(as_frames(kp2)), des2
    expected = match_arrays(*given).pairs
    assert len(expected) > 50
    for pairs in by_each_array_way(*given):
        assert_array_equal(pairs, expected)


@pytest.mark.parametrize("name", DETECTORS)
def test_each_detectors_keypoints(name):
    with patch():
        (kp1, des1), (kp2, des2) = (DETECTORS[name]().detectAndCompute(image, None) for image in IMAGES)
        rows = cv2.BFMatcher(cv2.NORM_HAMMING if name == "orb" else cv2.NORM_L2).knnMatch(des1, des2, k=2)
    expected = match_arrays(kp1, des1, kp2, des2).pairs
    assert len(expected) > 50
    assert_array_equal(index_pairs(m for m, n in rows if m.distance < 0.75 * n.distance), expected)
    for pairs in by_each_array_way(kp1, des1, kp2, des2):
        assert_array_equal(pairs, expected)

    first, second = (cv2.detail.computeImageFeatures2(DETECTORS[name](), image) for image in IMAGES)
    expected = match_arrays(
        first.getKeypoints(), first.descriptors, second.getKeypoints(), second.descriptors
    )
    assert_array_equal(index_pairs(FeaturesMatcher().apply(first, second).getMatches()), expected.pairs)
