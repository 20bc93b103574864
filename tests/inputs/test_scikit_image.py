"""Features as scikit-image gives them: bool descriptors, and keypoints as (row, column)."""

import re

import cv2
import numpy as np
import pytest
from conftest import ROOT
from numpy.testing import assert_array_equal
from scenery import fields, point_scene

from progmatch_cv import ProgressiveMatcher, match_arrays, match_many, refine_matches
from progmatch_cv.data import _scenes as scenes


def views(size):
    wall, truth = scenes.texture(*size), scenes.viewpoint(size, 15, 1.05, 0.1)
    return scenes.develop(wall, 0), scenes.photograph(wall, truth, size, 1), truth


@pytest.mark.parametrize("num_bits", [256, 250, 1024])
def test_bool_descriptors_are_bits(num_bits):
    kp1, des1, kp2, des2 = point_scene(100, binary=True, width=-(-num_bits // 8)).arrays
    bits1, bits2 = (np.unpackbits(rows, axis=1, count=num_bits).astype(bool) for rows in (des1, des2))
    found = match_arrays(kp1, np.asfortranarray(bits1), kp2, bits2)
    assert len(found) > 50
    assert_array_equal(found.distances, (bits1[found.pairs[:, 0]] != bits2[found.pairs[:, 1]]).sum(axis=1))
    assert_array_equal(next(match_many([(kp1, bits1), (kp2, bits2)])).matches.pairs, found.pairs)
    matcher = ProgressiveMatcher()
    matcher.setImagePairInfo(kp1, kp2)
    expected = fields(matcher.match(bits1, bits2))
    assert [list(entry[:2]) for entry in expected] == found.pairs.tolist()
    matcher.add([bits2, bits2[:0]], [kp2, kp2[:0]])
    assert fields(matcher.match(bits1, queryKpts=kp1)) == expected


@pytest.mark.parametrize(
    ("size", "message"),
    [((300, 300), r"seem to be \(row, column\)"), ((400, 240), r"outside image1.*fit as \(row, column\)")],
)
@pytest.mark.parametrize("has_maps", [True, False])
def test_refining_rows_and_columns_is_an_error(size, message, has_maps):
    first, second, _ = views(size)
    (kp1, des1), (kp2, des2) = (cv2.ORB_create().detectAndCompute(view, None) for view in (first, second))
    rows1, rows2 = (cv2.KeyPoint_convert(keypoints)[:, ::-1] for keypoints in (kp1, kp2))
    found = match_arrays(rows1, des1, rows2, des2)
    with pytest.raises(ValueError, match=rf"{message}.*keypoints\[:, ::-1\]"):
        refine_matches(first, rows1, second, rows2, found if has_maps else found.pairs)
    # Inverted, the pixels confirm nothing either way, which is no mistake.
    assert refine_matches(first, kp1, 255 - second, kp2, found.pairs)[2].mean() > 0.9


def test_the_example_in_the_docs():
    pytest.importorskip("skimage")
    page = (ROOT / "docs/migrating.md").read_text(encoding="utf-8")
    image1, image2, truth = views((300, 300))
    names = {"image1": image1, "image2": image2}
    exec(re.search(r"## From scikit-image.*?```python\n(.*?)```", page, re.DOTALL)[1], names)
    errors = np.hypot(*(scenes.transform(truth, names["points1"]) - names["points2"]).T)
    assert len(errors) > 150
    assert np.median(errors) < 0.2
