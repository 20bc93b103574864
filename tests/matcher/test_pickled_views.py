"""Pickles of format 2, whose keypoints may carry the views of cv2.AffineFeature."""

import pickle

import cv2
import numpy as np
import pytest
from conftest import ROOT
from numpy.testing import assert_array_equal
from scenery import fields, index_pairs, point_scene

from progmatch_cv import ProgressiveMatcher

SCENE = point_scene(30, binary=True)
VIEWS = np.arange(30) % 2 * 3  # the plain view, and a tilted one


def with_views(frames):
    return [cv2.KeyPoint(*row, 0, 0, view) for row, view in zip(frames.tolist(), VIEWS.tolist(), strict=True)]


def sample():
    """The matcher in matcher_v2.pickle. Its second image has no views."""
    matcher = ProgressiveMatcher(max_rounds=7)
    matcher.add([SCENE.des2, SCENE.des2[:2] ^ 255], [with_views(SCENE.frames2), SCENE.frames2[:2]])
    matcher.setImagePairInfo(with_views(SCENE.frames1), with_views(SCENE.frames2))
    return matcher


@pytest.mark.parametrize("source", ["stored", "new"])
def test_a_pickle_keeps_the_views(source):
    content = (ROOT / "tests/stored/matcher_v2.pickle").read_bytes()
    matcher = pickle.loads(content if source == "stored" else pickle.dumps(sample()))
    state = matcher.__getstate__()
    assert matcher.options.max_rounds == 7
    assert_array_equal(state["collection"][0][1], np.c_[SCENE.frames2, VIEWS])
    assert_array_equal(state["collection"][1][1], SCENE.frames2[:2])
    assert_array_equal(state["pair_info"]["query"][0], np.c_[SCENE.frames1, VIEWS])
    for arrays in ([SCENE.des1], [SCENE.des1, SCENE.des2]):
        matches = matcher.match(*arrays)
        assert fields(matches) == fields(sample().match(*arrays))
        assert SCENE.recall(index_pairs(matches)) > 0.85


def test_a_later_format_is_refused():
    state = sample().__getstate__()
    with pytest.raises(ValueError, match=r"format version 99.*Upgrade"):
        ProgressiveMatcher().__setstate__(state | {"version": 99})
