"""What was meant for OpenCV's other constructors gets the line to write."""

import re

import cv2
import pytest
from scenery import point_scene

from progmatch_cv import ProgressiveMatcher, ProgressiveMatcher_create


def advice(name, arguments):
    return rf"cv2.DESCRIPTOR_MATCHER_{name}, .*" + re.escape(f"call ProgressiveMatcher({arguments})")


def match_with(name, scene):
    matcher = ProgressiveMatcher_create(getattr(cv2, f"DESCRIPTOR_MATCHER_{name}"))
    return matcher.match(scene.des1, scene.des2, queryKpts=scene.kp1, trainKpts=scene.kp2)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("FLANNBASED", ""), ("BRUTEFORCE_L1", "cv2.NORM_L1"), ("BRUTEFORCE_SL2", "cv2.NORM_L2SQR")],
)
def test_a_matcher_number_that_cannot_be_the_norm(scene, name, arguments):
    with pytest.raises(cv2.error, match=advice(name, arguments)):
        match_with(name, scene)


@pytest.mark.parametrize("name", ["BRUTEFORCE_HAMMING", "BRUTEFORCE_HAMMINGLUT"])
def test_a_matcher_number_that_is_an_unlikely_norm(name):
    with pytest.warns(UserWarning, match=advice(name, "cv2.NORM_HAMMING")):
        assert match_with(name, point_scene(binary=True))


@pytest.mark.filterwarnings("error")
def test_a_norm_that_shares_its_number_still_works(scene):
    assert cv2.DESCRIPTOR_MATCHER_BRUTEFORCE_HAMMING == cv2.NORM_L2
    assert len(match_with("BRUTEFORCE_HAMMING", scene)) == len(scene.pairs())


@pytest.mark.parametrize(
    ("keywords", "line"),
    [
        ({"indexParams": {"algorithm": 1}, "searchParams": {}}, "ProgressiveMatcher()"),
        ({"searchParams": {"checks": 50}}, "ProgressiveMatcher()"),
        ({"matcherType": cv2.DESCRIPTOR_MATCHER_BRUTEFORCE}, "ProgressiveMatcher(cv2.NORM_L2)"),
        ({"descriptorMatcherType": "BruteForce-L1"}, "ProgressiveMatcher('BruteForce-L1')"),
    ],
)
def test_the_keywords_of_other_constructors(keywords, line):
    with pytest.raises(TypeError, match=f"{next(iter(keywords))} .*{re.escape(line)}"):
        ProgressiveMatcher(**keywords)
