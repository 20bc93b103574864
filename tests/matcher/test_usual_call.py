"""The one-step way for usual calls, against the general way."""

import cv2
import numpy as np
import pytest
from scenery import fields, point_scene

from progmatch_cv import ProgressiveMatcher
from progmatch_cv._matcher import matcher as matcher_module
from progmatch_cv._matcher.usual_call import answer_usual_call


def sift_like(count):
    scene = point_scene(count, width=128)
    scene.des1, scene.des2 = (np.rint(np.clip(40 * d + 30, 0, 255)) for d in (scene.des1, scene.des2))
    return scene


SCENES = {"floats": point_scene, "bits": lambda count: point_scene(count, binary=True), "sift": sift_like}
OPTIONS = [{}, {"crossCheck": True}, {"one_to_one": False}, {"preset": "paper"}, {"num_threads": 3}]


def answers(matcher, scene):
    rows = [matcher.knnMatch(scene.des1, scene.des2, k=k) for k in (2, 4)]
    return fields(matcher.match(scene.des1, scene.des2)), [list(map(fields, each)) for each in rows]


@pytest.mark.parametrize("kind", SCENES)
@pytest.mark.parametrize("count", [3, 200, 700])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_both_ways_give_the_same_answer(kind, count, options, monkeypatch):
    scene = SCENES[kind](count)
    with monkeypatch.context() as patch:
        patch.setattr(ProgressiveMatcher, "_answer", lambda *_: pytest.fail("took the general way"))
        usual = answers(scene.matcher(**options), scene)
    monkeypatch.setattr(matcher_module, "answer_usual_call", lambda *_: None)
    monkeypatch.setattr(matcher_module, "usual_pair_info", lambda *_: None)
    assert usual == answers(scene.matcher(**options), scene)


@pytest.mark.parametrize("kind", SCENES)
def test_the_penalised_entries_of_a_small_set_are_opencvs_nearest(kind):
    scene = SCENES[kind](200)
    plain = cv2.BFMatcher(cv2.NORM_HAMMING if kind == "bits" else cv2.NORM_L2)
    ours, theirs = (m.knnMatch(scene.des1, scene.des2, k=2) for m in (scene.matcher(), plain))
    for (first, second), nearest in zip(ours, theirs, strict=True):
        assert second.trainIdx == next(m.trainIdx for m in nearest if m.trainIdx != first.trainIdx)


def test_a_row_that_is_not_finite_is_left_to_the_general_way(scene):
    row = np.flatnonzero(scene.truth >= 0)[0]
    scene.des1[row] = np.nan
    matcher = scene.matcher()
    assert (
        answer_usual_call(matcher._settings, matcher._pair_info, (scene.des1, scene.des2), {}, False) is None
    )
    matched = {m.queryIdx for m in matcher.match(scene.des1, scene.des2)}
    assert len(matched) > 150
    assert row not in matched


def test_stale_keypoints_are_refused_and_the_matcher_still_works(scene):
    matcher = scene.matcher()
    expected = fields(matcher.match(scene.des1, scene.des2))
    with pytest.raises(cv2.error, match="trainDescriptors has changed"):
        matcher.knnMatch(scene.des1, scene.des2 + 1, k=2)
    assert fields(matcher.match(scene.des1, scene.des2)) == expected


def test_remembered_settings_do_not_excuse_an_equal_value_of_the_wrong_type():
    assert ProgressiveMatcher(num_threads=1).options.num_threads == 1
    with pytest.raises((TypeError, ValueError), match="num_threads"):
        ProgressiveMatcher(num_threads=True)
