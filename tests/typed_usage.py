"""Checked by mypy, not run. Under --strict, an ignore that is not needed is an error too."""

import cv2
from cv2.typing import MatLike
from typing_extensions import assert_type

from progmatch_cv import (
    DenseMatches,
    MatchResult,
    ProgressiveMatcher,
    densify_matches,
    match_arrays,
    match_images,
    match_many,
    similar_pairs,
)
from progmatch_cv.tracking import PlanarTracker, Track

Rows = list[list[cv2.DMatch]]


def every_form(image: MatLike, mask: MatLike, fs: cv2.FileStorage) -> None:
    kp, des = cv2.SIFT.create().detectAndCompute(image, mask)
    matcher = ProgressiveMatcher(cv2.NORM_L2, crossCheck=True, preset="paper", num_threads=None)
    matcher.setImagePairInfo(kp, kp, (640, 480))
    matcher.add([des], keypoints=[kp])
    assert_type(matcher.match(des, des, mask, queryKpts=kp, trainKpts=kp), list[cv2.DMatch])
    assert_type(matcher.match(des, masks=[mask, None]), list[cv2.DMatch])
    assert_type(matcher.knnMatch(des, des, k=2), Rows)
    assert_type(matcher.knnMatch(des, 2, compactResult=True, queryKpts=kp), Rows)
    assert_type(matcher.radiusMatch(des, des, 0.5), Rows)
    assert_type(matcher.radiusMatch(des, maxDistance=0.5), Rows)
    assert_type(match_arrays(kp, des, kp, des, one_to_one=False), MatchResult)
    assert_type(match_arrays(kp, des, kp, des, predicted=des[:, :2], radius=25), MatchResult)
    assert_type(matcher.match(des, des, predicted=des[:, :2], radius=des[:, 2]), list[cv2.DMatch])
    assert_type(matcher.knnMatch(des, des, 2, predicted=[(1.0, 2.0)], radius=2.5), Rows)
    assert_type(matcher.radiusMatch(des, des, 0.5, predicted=des[:, :2], radius=25), Rows)
    assert_type(next(match_many({"a": (kp, des)})).matches, MatchResult)
    assert_type(matcher.rankImages(des, queryKpts=kp, maxImages=3), list[tuple[int, MatchResult]])
    match_many([(kp, des)], similar_pairs([(kp, des)], per_image=5))
    assert_type(PlanarTracker(image).update(image), Track | None)
    assert_type(match_images(image, image, mask1=mask, thorough=False), DenseMatches)
    assert_type(densify_matches(image, kp, image, kp, matcher.match(des, des)), DenseMatches)
    matcher.write(fs, "matcher")
    matcher.read(fs.getNode("matcher"))
    ProgressiveMatcher(num_thread=2)  # type: ignore[call-arg]
    matcher.knnMatch(des, des)  # type: ignore[call-overload]
