"""The ways in which scripts call matchers, each run with BFMatcher and with this matcher."""

import cv2
import numpy as np
import pytest

from progmatch_cv import ProgressiveMatcher, ProgressiveMatcher_create
from progmatch_cv.data import _scenes as scenes

TARGET, SCENE, TRUTH = scenes.object_in_clutter()
SIFT, ORB = cv2.SIFT_create(1500), cv2.ORB_create(1500)


@pytest.fixture(params=["BFMatcher", "ProgressiveMatcher"])
def ours(request):
    return request.param == "ProgressiveMatcher"


def matcher_for(ours, kp1, kp2, *args, **keywords):
    if not ours:
        return cv2.BFMatcher(*args, **keywords)
    matcher = ProgressiveMatcher(*args, **keywords)
    matcher.setImagePairInfo(kp1, kp2)
    return matcher


def features(detector):
    return *detector.detectAndCompute(TARGET, None), *detector.detectAndCompute(SCENE, None)


def assert_finds_the_object(kp1, kp2, matches, truth=TRUTH):
    source = np.float32([kp1[m.queryIdx].pt for m in matches]).reshape(-1, 1, 2)
    target = np.float32([kp2[m.trainIdx].pt for m in matches]).reshape(-1, 1, 2)
    homography, inliers = cv2.findHomography(source, target, cv2.RANSAC, 5.0)
    points = source[inliers.ravel() != 0, 0]
    assert len(points) >= 15
    assert np.abs(scenes.transform(homography, points) - scenes.transform(truth, points)).mean() < 1.5


def assert_has_lines(picture):
    assert picture.shape == (600, 1160, 3)
    assert np.count_nonzero(picture[..., 0] != picture[..., 1]) > 2000


def test_unpacked_rows_and_a_ratio_test(ours):
    kp1, des1, kp2, des2 = features(SIFT)
    rows = matcher_for(ours, kp1, kp2).knnMatch(des1, des2, k=2)
    good = [m for m, n in rows if m.distance < 0.75 * n.distance]
    assert_finds_the_object(kp1, kp2, good)
    assert_has_lines(cv2.drawMatchesKnn(TARGET, kp1, SCENE, kp2, [[m] for m in good], None, flags=2))


def test_train_by_keyword_and_checked_row_lengths(ours):
    kp1, des1, kp2, des2 = features(ORB)
    rows = matcher_for(ours, kp1, kp2, cv2.NORM_HAMMING).knnMatch(des1, trainDescriptors=des2, k=2)
    assert_finds_the_object(
        kp1, kp2, [r[0] for r in rows if len(r) == 2 and r[0].distance < 0.75 * r[1].distance]
    )


def test_a_collection_of_targets_grouped_by_image(ours):
    matcher = ProgressiveMatcher(cv2.NORM_HAMMING) if ours else cv2.BFMatcher(cv2.NORM_HAMMING)
    targets = [ORB.detectAndCompute(image, None) for image in (scenes.texture(300, 300, 7), TARGET)]
    for keypoints, descriptors in targets:
        matcher.add([descriptors], **({"keypoints": [keypoints]} if ours else {}))
    keypoints, descriptors = ORB.detectAndCompute(SCENE, None)
    rows = matcher.knnMatch(descriptors, k=2, **({"queryKpts": keypoints} if ours else {}))
    good = [m for m, n in rows if m.distance < 0.75 * n.distance and m.imgIdx == 1]
    assert_finds_the_object(keypoints, targets[1][0], good, np.linalg.inv(TRUTH))
    matcher.clear()
    assert matcher.empty()


def test_cross_check_and_the_best_few(ours):
    kp1, des1, kp2, des2 = features(ORB)
    matches = matcher_for(ours, kp1, kp2, cv2.NORM_HAMMING, crossCheck=True).match(des1, des2)
    best = sorted(matches, key=lambda m: m.distance)[:40]
    assert_finds_the_object(kp1, kp2, best)
    assert_has_lines(cv2.drawMatches(TARGET, kp1, SCENE, kp2, best, None, flags=2))


def test_created_by_name_with_a_none_mask_and_a_fixed_share(ours):
    kp1, des1, kp2, des2 = features(cv2.ORB_create(2500))  # so that 15% of our matches are enough
    matcher = (ProgressiveMatcher_create if ours else cv2.DescriptorMatcher_create)("BruteForce-Hamming")
    if ours:
        matcher.setImagePairInfo(kp1, kp2)
    matches = matcher.match(des1, des2, None)
    matches = matches if ours else list(matches)  # older scripts sort in place, which OpenCV's tuple refuses
    matches.sort(key=lambda m: m.distance)
    assert_finds_the_object(kp1, kp2, matches[: int(0.15 * len(matches))])


def test_a_drawing_mask_over_all_rows(ours):
    kp1, des1, kp2, des2 = features(SIFT)
    rows = matcher_for(ours, kp1, kp2).knnMatch(des1, des2, 2)
    shown = [[int(m.distance < 0.7 * n.distance), 0] for m, n in rows]
    assert_has_lines(cv2.drawMatchesKnn(TARGET, kp1, SCENE, kp2, rows, None, matchesMask=shown, flags=2))


def test_previous_frame_against_current_through_a_blank_one(ours):
    frames = [ORB.detectAndCompute(image, None) for image in (SCENE, 0 * SCENE, TARGET, SCENE)]
    found = []
    for (kp1, des1), (kp2, des2) in zip(frames, frames[1:], strict=False):  # noqa: RUF007
        if ours or (des1 is not None and des2 is not None):  # BFMatcher needs this guard
            rows = matcher_for(ours, kp1, kp2, cv2.NORM_HAMMING).knnMatch(des1, des2, 2)
            found += [m for m, n in rows if m.distance < 0.8 * n.distance]
    assert_finds_the_object(frames[2][0], frames[3][0], found)


def test_positions_mapped_back_from_turned_views_and_descriptors_rebuilt_from_rows(ours):
    kp1, rows = [], []
    for degrees in (0, 60, 120):
        turn = scenes.viewpoint(TARGET.shape[::-1], degrees)
        keypoints, descriptors = SIFT.detectAndCompute(
            cv2.warpPerspective(TARGET, turn, TARGET.shape[::-1]), None
        )
        for keypoint in keypoints:  # the angle stays as it was in the turned view
            keypoint.pt = tuple(scenes.transform(np.linalg.inv(turn), np.array([keypoint.pt]))[0])
        kp1.extend(keypoints)
        rows.extend(descriptors)
    kp2, des2 = SIFT.detectAndCompute(SCENE, None)
    found = matcher_for(ours, kp1, kp2).knnMatch(np.array(rows), des2, k=2)
    assert_finds_the_object(kp1, kp2, [m for m, n in found if m.distance < 0.75 * n.distance])
