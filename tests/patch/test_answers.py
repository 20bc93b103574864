"""What a patched matcher returns."""

import cv2
import numpy as np
import pytest
from patch_scenes import FIRST, SECOND, UNRELATED, count_right, orb, outcome, ratio_test, sift
from scenery import fields

from progmatch_cv import ProgressiveMatcher, patch
from progmatch_cv.data import _scenes as scenes

LSH = {"algorithm": 6, "table_number": 6, "key_size": 12, "multi_probe_level": 1}
MATCHERS = {
    "BFMatcher": (cv2.BFMatcher, sift, cv2.NORM_L2),
    "L1": (lambda: cv2.BFMatcher_create(cv2.NORM_L1), sift, cv2.NORM_L1),
    "Hamming": (lambda: cv2.BFMatcher.create(cv2.NORM_HAMMING), orb, cv2.NORM_HAMMING),
    "Hamming2": (lambda: cv2.BFMatcher(cv2.NORM_HAMMING2), orb, cv2.NORM_HAMMING2),
    "ORB with the default norm": (cv2.BFMatcher, orb, cv2.NORM_L2),
    "clone": (lambda: cv2.BFMatcher(cv2.NORM_HAMMING).clone(), orb, cv2.NORM_HAMMING),
    "k-d trees": (lambda: cv2.FlannBasedMatcher({"algorithm": 1, "trees": 5}, {}), sift, cv2.NORM_L2),
    "LSH": (lambda: cv2.FlannBasedMatcher(LSH, {}), orb, cv2.NORM_HAMMING),
    "FLANN by name": (lambda: cv2.DescriptorMatcher_create("FlannBased"), sift, cv2.NORM_L2),
    "Hamming by number": (lambda: cv2.DescriptorMatcher_create(4), orb, cv2.NORM_HAMMING),
    "squared L2 by number": (lambda: cv2.DescriptorMatcher_create(6), sift, cv2.NORM_L2SQR),
}


@pytest.fixture
def report():
    with patch() as report:
        yield report


def by_distance(matches):
    return sorted(matches, key=lambda m: m.distance)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MATCHERS)
def test_every_matcher_gives_what_the_edited_script_gets_in_both_forms(name):
    create, detect, norm = MATCHERS[name]
    matcher = create()  # before the patch
    with patch() as report:
        (kp1, des1), (kp2, des2), (_, other) = map(detect, (FIRST, SECOND, UNRELATED))
        rows = matcher.knnMatch(des1, des2, k=2)
        matcher.add([other])
        matcher.add([des2])
        matcher.train()
        added = ratio_test(matcher.knnMatch(des1, 2))
    assert (report.progressive, report.left_to_opencv) == (2, 0)
    assert type(rows) is tuple
    assert [(type(row), len(row), row[0].queryIdx) for row in rows] == [
        (tuple, 2, i) for i in range(len(kp1))
    ]
    good, dtype = ratio_test(rows), np.float32 if norm < cv2.NORM_HAMMING else np.uint8
    edited = ProgressiveMatcher(norm).match(
        des1.astype(dtype), des2.astype(dtype), queryKpts=kp1, trainKpts=kp2
    )
    assert fields(good) == fields(edited)
    assert count_right(good, kp1, kp2) > max(80, 0.85 * len(good))
    distances = [cv2.norm(des1[m.queryIdx], des2[m.trainIdx], norm) for m in good]
    assert [m.distance for m in good] == pytest.approx(distances)
    assert fields(added) == [(m.queryIdx, m.trainIdx, 1, m.distance) for m in good]


@pytest.mark.parametrize("detect", [sift, orb])
def test_match_has_an_entry_for_each_query_and_the_accepted_sort_first(report, detect):
    (kp1, des1), (_, des2) = detect(FIRST), detect(SECOND)
    matcher = cv2.BFMatcher(cv2.NORM_L2 if detect is sift else cv2.NORM_HAMMING)
    matches, good = matcher.match(des1, des2, None), ratio_test(matcher.knnMatch(des1, des2, 2))
    assert type(matches) is tuple
    assert [m.queryIdx for m in matches] == list(range(len(kp1)))
    assert fields(by_distance(matches)[: len(good)]) == fields(by_distance(good))
    assert by_distance(matches)[len(good)].distance > 100 * max(m.distance for m in good)
    assert fields(row[0] for row in matcher.knnMatch(des1, des2, k=1)) == fields(matches)


@pytest.mark.parametrize("norm", [cv2.NORM_L1, cv2.NORM_L2, cv2.NORM_L2SQR, cv2.NORM_HAMMING])
def test_with_nothing_accepted_no_cut_passes_more_than_it_did(norm):
    detect, matcher = orb if norm == cv2.NORM_HAMMING else sift, cv2.BFMatcher(norm)
    with patch() as report:
        des1, des2 = detect(FIRST)[1], detect(UNRELATED)[1]
        assert not ratio_test(matcher.knnMatch(des1, des2, 2))
        patched = np.array([m.distance for m in matcher.match(des1, des2)])
    assert "2 of the progressive calls accepted no match" in str(report)
    plain = np.array([m.distance for m in matcher.match(des1, des2)])
    assert patched.min() > plain.max()
    assert patched / patched.min() == pytest.approx(plain / plain.min(), rel=1e-3)


def test_cross_check_gives_the_accepted_one_to_one(report):
    (kp1, des1), (kp2, des2) = sift(FIRST), sift(SECOND)
    matcher = cv2.BFMatcher(cv2.NORM_L2, crossCheck=True)
    matches = matcher.match(des1, des2)
    swapped = ProgressiveMatcher(cv2.NORM_L2, True).match(des1, des2, queryKpts=kp1, trainKpts=kp2)
    assert fields(matches) == fields(swapped)
    rows = matcher.knnMatch(des1, des2, 1)
    assert len(rows) == len(kp1) > len(matches)
    assert fields(rows[m.queryIdx][0] for m in matches) == fields(matches)
    assert fields(m for (m,) in matcher.knnMatch(des1, des2, 1, None, True)) == fields(matches)


def test_cross_check_leaves_enough_for_a_script_that_expects_many(report):
    glimpse = UNRELATED.copy()
    glimpse[80:160, 110:210] = FIRST[80:160, 110:210]
    (kp1, des1), (kp2, des2), (_, other) = map(sift, (FIRST, glimpse, UNRELATED))
    matcher = cv2.BFMatcher(cv2.NORM_L2, crossCheck=True)
    few, none = by_distance(matcher.match(des1, des2)), matcher.match(des1, other)
    accepted = [m for m in few if m.distance < 1000]
    assert 10 < len(accepted) < len(few) == len({m.trainIdx for m in few}) == len({m.queryIdx for m in few})
    assert count_right(few[: int(0.15 * len(few))], kp1, kp2, np.eye(3)) >= 6
    assert len(none) == 10
    assert min(m.distance for m in none) > 1000


@pytest.mark.parametrize("search", ["scene as query", "radiusMatch", "k=5"])
def test_every_copy_of_a_template_is_found(report, search):
    template, scene = FIRST[60:160, 100:200], cv2.resize(UNRELATED, (400, 240))
    corners = [(10, 15), (150, 121), (283, 30)]
    for x, y in corners:
        scene[y : y + 100, x : x + 100] = template
    kp1, des1 = sift(template)
    kp2, des2 = cv2.SIFT_create().detectAndCompute(scenes.develop(scene, 3), None)
    matcher = cv2.BFMatcher()
    if search == "scene as query":
        good = [cv2.DMatch(m.trainIdx, m.queryIdx, 0) for m in ratio_test(matcher.knnMatch(des2, des1, 2))]
    else:
        rows = matcher.knnMatch(des1, des2, 5) if search == "k=5" else matcher.radiusMatch(des1, des2, 250)
        assert all(fields(row) == fields(by_distance(row)) for row in rows)
        assert all(len({m.trainIdx for m in row}) == len(row) for row in rows)
        good = [m for row in rows for m in row if m.distance < 250]
    counts = [count_right(good, kp1, kp2, np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])) for x, y in corners]
    assert min(counts) > 0.3 * len(kp1)
    assert sum(counts) > 0.9 * len(good)


def test_a_faint_copy_is_found_beside_a_clear_one(report):
    template, scene = FIRST[60:160, 100:200], cv2.resize(UNRELATED, (400, 240))
    scene[20:120, 20:120] = template
    scene[100:160, 250:310] = cv2.resize(template, (60, 60), interpolation=cv2.INTER_AREA)
    kp1, des1 = cv2.SIFT_create().detectAndCompute(scenes.develop(scene, 3), None)
    kp2, des2 = sift(template)
    good, truth = (
        ratio_test(cv2.BFMatcher().knnMatch(des1, des2, 2)),
        [[1, 0, -250], [0, 1, -100], [0, 0, 0.6]],
    )
    report.undo()
    plain = ratio_test(cv2.BFMatcher().knnMatch(des1, des2, 2))
    assert (
        count_right(good, kp1, kp2, np.array(truth))
        >= 0.8 * count_right(plain, kp1, kp2, np.array(truth))
        > 4
    )


def test_a_repeated_pattern_does_not_pose_as_copies(report):
    wall = scenes.facade()[120:360]
    left, right = scenes.develop(wall[:, :600], 0), scenes.develop(wall[:, 360:], 1)
    (kp1, des1), (kp2, des2) = (cv2.SIFT_create().detectAndCompute(view, None) for view in (left, right))
    good = ratio_test(cv2.BFMatcher().knnMatch(des1, des2, 2))
    edited = ProgressiveMatcher().match(des1, des2, queryKpts=kp1, trainKpts=kp2)
    assert 50 < len(edited) <= len(good) < 1.1 * len(edited)


def test_a_ratio_test_keeps_as_much_of_longer_rows(report):
    des1, des2 = orb(FIRST)[1], orb(SECOND)[1]
    matcher = cv2.BFMatcher(cv2.NORM_HAMMING)
    short, long = (ratio_test(row[:2] for row in matcher.knnMatch(des1, des2, k)) for k in (2, 3))
    assert len(long) > 0.97 * len(short)


def test_masks_and_compact_results(report):
    (kp1, des1), (kp2, des2) = sift(FIRST), sift(SECOND)
    mask, matcher = np.ones((len(kp1), len(kp2)), np.uint8), cv2.BFMatcher()
    mask[::3], mask[:, ::7] = 0, 0
    allowed = [i for i in range(len(kp1)) if i % 3]
    assert [m.queryIdx for m in matcher.match(des1, des2, mask)] == allowed
    assert [i for i, row in enumerate(matcher.knnMatch(des1, des2, 2, mask=mask)) if row] == allowed
    assert len(matcher.knnMatch(des1, des2, 3, mask, compactResult=True)) == len(allowed)
    rows = matcher.radiusMatch(des1, des2, 300, mask, True)
    assert len(rows) == len(kp1)
    assert [bool(row) for row in rows] == sorted(map(bool, rows), reverse=True)
    assert all(mask[m.queryIdx, m.trainIdx] and m.distance <= 300 for row in rows for m in row)
    assert len(cv2.FlannBasedMatcher().match(des1, des2, mask)) == len(kp1)  # as FLANN ignores masks
    matcher.add([des2])
    assert [m.queryIdx for m in matcher.match(des1, masks=[mask])] == allowed
    assert report.left_to_opencv == 0


def test_a_collection_follows_add_and_clear(report):
    (_, des1), (_, des2), (_, other) = map(sift, (FIRST, SECOND, UNRELATED))
    matcher = cv2.BFMatcher()
    for images, number in (([des2, other], 0), ([other, des2], 1), ([cv2.UMat(des2), cv2.UMat(other)], 0)):
        matcher.clear()
        matcher.add(images)
        assert {m.imgIdx for m in ratio_test(matcher.knnMatch(des1, k=2))} == {number}
    matcher.clear()
    matcher.add([des2 / 512, other / 512])
    assert 0 < max(m.distance for m in ratio_test(matcher.knnMatch(des1 / 512, k=2))) < 1
    assert report.left_to_opencv == 0


def with_nan(rows):
    rows = rows.copy()
    rows[3, 3] = np.nan
    return rows


ODD_CALLS = {
    "no query": lambda a, b: cv2.BFMatcher().knnMatch(None, b, 2),
    "no train": lambda a, b: cv2.BFMatcher().match(a, None),
    "no train rows": lambda a, b: cv2.BFMatcher().knnMatch(a, b[:0], 2),
    "one row": lambda a, b: cv2.BFMatcher().match(a[:1], b),
    "a flat row": lambda a, b: cv2.BFMatcher().match(a[0], b),
    "a few rows": lambda a, b: cv2.BFMatcher().knnMatch(a[::30], b, 2),
    "nothing added": lambda a, b: cv2.BFMatcher().match(a),
    "float64": lambda a, b: cv2.BFMatcher().match(a.astype(float), b.astype(float)),
    "two dtypes": lambda a, b: cv2.BFMatcher().match(a.astype(np.uint8), b),
    "lists": lambda a, b: cv2.BFMatcher().match(a.tolist(), b.tolist()),
    "Hamming on floats": lambda a, b: cv2.BFMatcher(cv2.NORM_HAMMING).match(a, b),
    "no norm": lambda a, b: cv2.BFMatcher(cv2.NORM_INF).match(a, b),
    "NaN": lambda a, b: cv2.BFMatcher().knnMatch(with_nan(a), b, 2),
    "k=0": lambda a, b: cv2.BFMatcher().knnMatch(a, b, 0),
    "no k": lambda a, b: cv2.BFMatcher().knnMatch(a, b),
    "crossCheck with k=2": lambda a, b: cv2.BFMatcher(cv2.NORM_L2, True).knnMatch(a, b, 2),
    "no radius": lambda a, b: cv2.BFMatcher().radiusMatch(a, b, 0),
    "a small mask": lambda a, b: cv2.BFMatcher().match(a, b, np.ones((3, 3), np.uint8)),
    "an unknown keyword": lambda a, b: cv2.BFMatcher().match(a, b, queryKpts=None),
    "projected": lambda a, b: cv2.BFMatcher().knnMatch(a[:, :64] + a[:, 64:], b[:, :64] + b[:, 64:], 2),
}


def test_odd_calls_get_opencvs_own_result_or_error():
    with patch() as report:
        des1, des2 = sift(FIRST)[1], sift(SECOND)[1]
        patched = {name: outcome(lambda call=call: call(des1, des2)) for name, call in ODD_CALLS.items()}
    assert (report.progressive, report.left_to_opencv) == (0, len(ODD_CALLS))
    assert not [reason for reason in report.reasons if "failed" in reason]
    for name, call in ODD_CALLS.items():
        assert patched[name] == outcome(lambda call=call: call(des1, des2)), name


def test_a_failure_of_ours_does_not_reach_the_script(report, monkeypatch):
    def fail(*args, **keywords):
        raise MemoryError

    monkeypatch.setattr(ProgressiveMatcher, "knnMatch", fail)
    des1, des2 = sift(FIRST)[1], sift(SECOND)[1]
    assert max(m.distance for m in cv2.BFMatcher().match(des1, des2)) < 1000
    assert report.reasons == {"progmatch_cv failed with MemoryError": 1}
