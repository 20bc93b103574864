"""Finds the target in a frame, with this matcher and with the ratio test."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from progmatch_cv import ProgressiveMatcher
from progmatch_cv._app.baseline import ratio_test
from progmatch_cv._app.detectors import Detector

from .feed import Frame

OURS, PEER = "ProgressiveMatcher", "Ratio test"
LEAST_INLIERS = 10  # RANSAC finds nearly this many among wrong matches
INLIER_PIXELS = 3.0
RANSAC_ITERATIONS = 500  # enough where a third of the matches are right, and bounds a hopeless frame's cost


@dataclass(frozen=True)
class Sighting:
    """One matcher's result on one frame."""

    target_points: np.ndarray
    frame_points: np.ndarray
    is_inlier: np.ndarray
    outline: np.ndarray | None
    milliseconds: float


class Tracker:
    def __init__(self, target: np.ndarray, detector: Detector, box: tuple[int, int, int, int] | None) -> None:
        """`box` is left, top, right and bottom. The pixels around it stay, so its edges get keypoints too."""
        left, top, right, bottom = box or (0, 0, target.shape[1], target.shape[0])
        margin = 32  # ORB leaves out a border of 31
        x, y = max(left - margin, 0), max(top - margin, 0)
        keypoints, descriptors = detector(target[y : bottom + margin, x : right + margin])
        points = np.reshape([keypoint.pt for keypoint in keypoints], (-1, 2)) + np.array([x - left, y - top])
        width, height = right - left, bottom - top
        inside = np.flatnonzero(((points >= 0) & (points < (width, height))).all(axis=1))
        self.detector, self.picture, self.points = detector, target[top:bottom, left:right], points[inside]
        self.corners = np.float32([[(0, 0), (width, 0), (width, height), (0, height)]])
        self.descriptors = descriptors[inside] if len(inside) else None
        self.peer = cv2.BFMatcher(detector.norm)
        self.matcher = ProgressiveMatcher(detector.norm, num_threads=1)  # detection has the other core
        self.matcher.add([self.descriptors], keypoints=[[keypoints[i] for i in inside]])
        self.matcher.train()  # once, so that each frame pays only for itself

    def find(self, frame: Frame, names: tuple[str, ...]) -> tuple[Sighting, ...]:
        frame = frame.seen_by(self.detector)
        points = np.reshape(cv2.KeyPoint_convert(frame.keypoints), (-1, 2))
        matchers = {
            OURS: lambda: self.matcher.match(frame.descriptors, queryKpts=frame.keypoints),
            PEER: lambda: ratio_test(self.peer, frame.descriptors, self.descriptors),
        }
        return tuple(self.locate(matchers[name], points) for name in names)

    def locate(self, match: Callable[[], list[cv2.DMatch]], points: np.ndarray) -> Sighting:
        start = time.perf_counter()
        matches = match()
        milliseconds = 1000 * (time.perf_counter() - start)
        source, found = self.points[[m.trainIdx for m in matches]], points[[m.queryIdx for m in matches]]
        homography, is_inlier, outline = None, np.zeros(len(matches), bool), None
        if len(matches) >= 4:
            homography, inliers = cv2.findHomography(
                source, found, cv2.USAC_DEFAULT, INLIER_PIXELS, maxIters=RANSAC_ITERATIONS
            )
        if homography is not None:
            is_inlier = inliers.ravel() != 0
            corners = np.int32(np.clip(cv2.perspectiveTransform(self.corners, homography)[0], -3e4, 3e4))
            if is_inlier.sum() >= LEAST_INLIERS and cv2.isContourConvex(corners):
                outline = corners
        return Sighting(source, found, is_inlier, outline, milliseconds)
