"""Scripts that add many images to an OpenCV matcher."""

from collections import Counter

import cv2
import numpy as np
import pytest

from progmatch_cv import patch
from progmatch_cv._patch import added
from progmatch_cv.data import _scenes as scenes

LSH = {"algorithm": 6, "table_number": 6, "key_size": 12, "multi_probe_level": 1}
MATCHERS = {"FLANN": lambda: cv2.FlannBasedMatcher(LSH, {}), "BF": lambda: cv2.BFMatcher(cv2.NORM_HAMMING)}
COVERS, TABLE, SHOWN = scenes.covers_on_a_table()


def described(picture, count=300):
    return cv2.ORB_create(count).detectAndCompute(picture, None)[1]


def most_voted(matches):
    """The covers' frames are alike, which gives a few matches to any of them."""
    return {number for number, count in Counter(m.imgIdx for m in matches).items() if count >= 30}


def recognised(matcher, query):
    return most_voted(m for m, n in matcher.knnMatch(query, k=2) if m.distance < 0.8 * n.distance)


@pytest.mark.parametrize("kind", MATCHERS)
def test_each_image_is_traced_once_however_it_is_added(kind, monkeypatch):
    traced, traced_side = [], added.traced_side
    monkeypatch.setattr(added, "traced_side", lambda *args: traced.append(1) or traced_side(*args))
    with patch() as report:
        matcher, query = MATCHERS[kind](), described(TABLE, 3000)
        matcher.add([described(cover) for cover in COVERS[:-5]])
        matcher.train()
        for count in range(len(COVERS) - 5, len(COVERS)):
            assert recognised(matcher, query) == {number for number in SHOWN if number < count}
            matcher.add([described(COVERS[count])])
        matcher.add([query[:2]])  # too few to match, and no reason to leave the rest to OpenCV
        assert recognised(matcher, query) == set(SHOWN)
        assert most_voted(m for row in matcher.radiusMatch(query, 64) for m in row) == set(SHOWN)
    assert (report.left_to_opencv, len(traced)) == (0, len(COVERS))


def test_flann_still_answers_what_is_left_to_it_after_train():
    with patch() as report:
        matcher, images = MATCHERS["FLANN"](), [described(cover) for cover in COVERS]
        matcher.add(images)
        matcher.train()
        assert [(m.imgIdx, m.trainIdx) for m in matcher.match(images[7][:2])] == [(7, 0), (7, 1)]
    assert report.left_to_opencv == 1


@pytest.mark.parametrize("kind", MATCHERS)
def test_an_array_that_has_changed_is_traced_again(kind):
    with patch():
        matcher, images = MATCHERS[kind](), [described(cover)[:150].copy() for cover in COVERS[:3]]
        query = described(np.rot90(COVERS[5]))
        matcher.add(images)
        assert recognised(matcher, query) == set()
        images[1][:] = described(COVERS[5])[:150]
        matcher.clear()
        matcher.add(images)
        assert recognised(matcher, query) == {1}
