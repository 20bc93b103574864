"""Starting and ending a patch, and its report."""

from concurrent.futures import ThreadPoolExecutor

import cv2
import pytest
from patch_scenes import FIRST, SECOND, orb, outcome

from progmatch_cv import patch


def members():
    return [dict(vars(owner)) for owner in (cv2, cv2.Feature2D, cv2.DescriptorMatcher, cv2.BFMatcher)]


def script():
    return outcome(lambda: cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(orb(FIRST)[1], orb(SECOND)[1], 2))


def test_importing_patches_nothing():
    for method in (cv2.BFMatcher.match, cv2.SIFT.detectAndCompute):
        assert type(method) is type(str.join)


def test_cv2_is_restored_exactly_even_after_an_error():
    before, plain = members(), script()
    with patch():
        assert script() != plain
        assert isinstance(cv2.BFMatcher(), cv2.DescriptorMatcher)
    with pytest.raises(KeyError), patch():
        raise KeyError
    assert members() == before
    assert script() == plain


def test_patches_nest_and_may_end_in_any_order():
    before, lasting = members(), patch()
    try:
        des1, des2 = orb(FIRST)[1], orb(SECOND)[1]
        with patch() as inner:
            cv2.BFMatcher(cv2.NORM_HAMMING).match(des1, des2)
        script()
        with patch() as last:
            lasting.undo()
            script()
    finally:
        lasting.undo()
    assert [report.progressive for report in (lasting, inner, last)] == [2, 1, 1]
    assert members() == before


def test_a_method_kept_from_the_patch_is_opencvs_afterwards():
    matcher = cv2.BFMatcher(cv2.NORM_HAMMING)
    with patch() as report:
        match, des1, des2 = matcher.match, orb(FIRST)[1], orb(SECOND)[1]
    assert outcome(lambda: match(des1, des2)) == outcome(lambda: matcher.match(des1, des2))
    assert report.progressive + report.left_to_opencv == 0


def test_threads_share_a_patch_or_have_their_own():
    def own(_):
        with patch():
            return script()

    before = members()
    with ThreadPoolExecutor(4) as pool:
        with patch() as report:
            expected = script()
            assert list(pool.map(lambda _: script(), range(12))) == [expected] * 12
        assert list(pool.map(own, range(12))) == [expected] * 12
    assert report.progressive == 13
    assert members() == before


def test_the_report():
    with patch() as report:
        script()
        cv2.BFMatcher().match(None, None)
    assert str(report).splitlines() == [
        "1 call matched progressively, 1 left to OpenCV",
        "  1 left because an image has too few keypoints",
    ]
