"""Finding the keypoints of a descriptor array, whatever the script has done to it."""

import gc
import pickle
import tracemalloc

import cv2
import numpy as np
import pytest
from patch_scenes import FIRST, SECOND, TRUTH, UNRELATED, count_right, orb, ratio_test, sift
from scenery import fields

from progmatch_cv import patch
from progmatch_cv._patch import memory, reasons
from progmatch_cv.data import _scenes as scenes

ALTERATIONS = {
    "copied": np.copy,
    "Fortran order": np.asfortranarray,
    "bytes": lambda des: des.astype(np.uint8),
    "through float64": lambda des: des.astype(float).astype(np.float32),
    "row by row": lambda des: np.array(list(des)),
    "pickled": lambda des: pickle.loads(pickle.dumps(des)),
    "length 1": lambda des: des / np.linalg.norm(des, axis=1, keepdims=True),
    "RootSIFT": lambda des: np.sqrt(des / (des.sum(axis=1, keepdims=True) + 1e-7)),
    "RootSIFT in place": lambda des: np.sqrt(
        np.divide(des, des.sum(axis=1, keepdims=True), out=des), out=des
    ),
    "UMat": cv2.UMat,
}
SELECTIONS = {
    "head": np.s_[:200],
    "tail": np.s_[70:],
    "every other": np.s_[::2],
    "reversed": np.s_[::-1],
    "shuffled": np.random.default_rng(0).permutation(250),
}


@pytest.fixture
def report():
    with patch() as report:
        yield report


def good_matches(des1, des2, norm=cv2.NORM_L2):
    return ratio_test(cv2.BFMatcher(norm).knnMatch(des1, des2, 2))


def assert_progressive(report, matches, kp1, kp2, truth=TRUTH):
    assert not report.reasons
    assert count_right(matches, kp1, kp2, truth) > max(40, 0.85 * len(matches))


@pytest.mark.parametrize("name", ALTERATIONS)
def test_altered_descriptors(report, name):
    (kp1, des1), (kp2, des2) = sift(FIRST), sift(SECOND)
    assert_progressive(report, good_matches(*map(ALTERATIONS[name], (des1, des2))), kp1, kp2)


def test_binary_descriptors_as_floats_for_flann(report):
    (kp1, des1), (kp2, des2) = orb(FIRST), orb(SECOND)
    good = ratio_test(cv2.FlannBasedMatcher().knnMatch(np.float32(des1), np.float32(des2), k=2))
    assert_progressive(report, good, kp1, kp2)


@pytest.mark.parametrize("name", SELECTIONS)
@pytest.mark.parametrize(("detect", "norm"), [(sift, cv2.NORM_L2), (orb, cv2.NORM_HAMMING)])
def test_selected_rows(report, detect, norm, name):
    (kp1, des1), (kp2, des2), rows = detect(FIRST), detect(SECOND), SELECTIONS[name]
    assert_progressive(report, good_matches(des1[rows], des2, norm), np.array(kp1)[rows], kp2)


def test_every_way_to_describe(report):
    extractor = cv2.SIFT_create(300)
    kp2, des2 = extractor.detectAndCompute(image=cv2.UMat(SECOND), mask=None)
    kp1, des1 = extractor.compute(FIRST, extractor.detect(FIRST))
    assert_progressive(report, good_matches(des1, des2), kp1, kp2)
    (kp1, kp2), (des1, des2) = cv2.ORB_create().compute(
        [FIRST, SECOND], cv2.ORB_create().detect([FIRST, SECOND])
    )
    assert_progressive(report, good_matches(des1, des2, cv2.NORM_HAMMING), kp1, kp2)
    assert not extractor.detectAndCompute(np.zeros((50, 50), np.uint8), None)[0]


@pytest.mark.parametrize("rows", [np.s_[:], np.s_[20:]], ids=["whole", "cut"])
def test_a_stack_of_several_images(report, rows):
    (kp1, des1), (kp2, des2), (kp3, des3) = map(sift, (FIRST, SECOND, UNRELATED))
    good = good_matches(des1, np.vstack([des3[rows], des2[rows]]))
    assert_progressive(report, good, kp1, kp3[rows] + kp2[rows])


def test_tiles_whose_keypoints_the_script_moves(report):
    kp1, parts = [], []
    for left in (0, 160):
        keypoints, rows = sift(FIRST[:, left : left + 160])
        for keypoint in keypoints:
            keypoint.pt = keypoint.pt[0] + left, keypoint.pt[1]
        kp1 += keypoints
        parts.append(rows)
    kp2, des2 = sift(SECOND)
    assert_progressive(report, good_matches(np.vstack(parts), des2), kp1, kp2)


def test_a_grid_of_masks_with_a_few_keypoints_in_each(report):
    extractor, found = cv2.ORB_create(8, nlevels=1), []
    for top, left in np.ndindex(6, 8):
        mask = np.zeros_like(FIRST)
        mask[40 * top : 40 * top + 40, 40 * left : 40 * left + 40] = 255
        found.append(extractor.detectAndCompute(FIRST, mask))
    kp1, des1 = [k for points, _ in found for k in points], np.vstack([rows for k, rows in found if k])
    kp2, des2 = orb(SECOND)
    assert_progressive(report, good_matches(des1, des2, cv2.NORM_HAMMING), kp1, kp2)


def test_positions_rescaled_without_their_sizes(report):
    (kp1, des1), (_, des2) = sift(FIRST), sift(SECOND)
    before = fields(good_matches(des1, des2))
    for keypoint in kp1:
        keypoint.pt = keypoint.pt[0] / 320, keypoint.pt[1] / 240
    assert fields(good_matches(des1, des2)) == before


def test_the_same_descriptors_at_other_places_are_never_guessed(report):
    pages = np.full((2, 400, 500), 128, np.uint8)
    pages[0, 64:304, 64:384] = pages[1, 128:368, 128:448] = FIRST
    extractor = cv2.ORB_create(300, nlevels=1)
    (kp1, des1), (kp2, des2) = (extractor.detectAndCompute(page, None) for page in pages)
    assert np.array_equal(des1, des2)
    shift = np.array([[1, 0, 64], [0, 1, 64], [0, 0, 1]])
    assert_progressive(report, good_matches(des1, des2, cv2.NORM_HAMMING), kp1, kp2, shift)
    good_matches(des1.copy(), des2, cv2.NORM_HAMMING)
    assert report.reasons == {reasons.UNCERTAIN: 1}


def test_a_row_that_a_picture_has_twice_is_known_by_its_order_or_not_at_all(report):
    twice = np.hstack([FIRST, FIRST])
    _, des1 = cv2.ORB_create(600, nlevels=1).detectAndCompute(twice, None)
    assert len(np.unique(des1, axis=0)) < len(des1)
    good_matches(des1.copy(), des1[10:].copy(), cv2.NORM_HAMMING)
    assert not report.reasons
    good_matches(np.unique(des1, axis=0), des1, cv2.NORM_HAMMING)
    assert report.reasons == {reasons.UNCERTAIN: 1}


def test_a_picture_detected_again_is_no_doubt(report):
    (kp1, des1), (kp2, des2), _ = sift(FIRST), sift(SECOND), sift(FIRST)
    assert_progressive(report, good_matches(des1.copy(), des2), kp1, kp2)


def test_one_unknown_row_leaves_the_call_to_opencv():
    older = sift(UNRELATED)[1]
    with patch() as report:
        des1, des2 = sift(FIRST)[1], sift(SECOND)[1]
        good_matches(des1, older)
        good_matches(np.vstack([des1, older[:1]]), des2)
    assert report.reasons == {reasons.UNKNOWN: 2}


def test_a_long_video_takes_no_more_memory_and_its_references_stay_known(monkeypatch):
    for room in ("FIRST_ROOM", "RECENT_ROOM", "REFERENCE_ROOM"):
        monkeypatch.setattr(memory, room, 1000)
    random, extractor = np.random.default_rng(0), cv2.ORB_create(100, nlevels=1)

    def play(frames):
        for _ in range(frames):
            extractor.detectAndCompute(random.integers(256, size=(100, 100), dtype=np.uint8), None)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    with patch() as report:
        at_start = np.copy(sift(FIRST)[1])  # neither the array nor the keypoints are kept
        play(50)
        held, dropped = sift(SECOND)[1], np.copy(sift(scenes.develop(UNRELATED, 1))[1])
        tracemalloc.start()
        try:
            early, late = play(100), play(400)
        finally:
            tracemalloc.stop()
        assert late < 1.3 * early
        assert len(good_matches(at_start, held)) > 100
        assert not report.reasons
        good_matches(at_start, dropped)
        assert report.reasons == {reasons.UNKNOWN: 1}
