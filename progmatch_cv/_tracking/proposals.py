"""Matches between a view and a frame, and the outline that they propose."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .outlines import Matrix, Outline, Points, carried, homography_between, is_plausible, size_of

INLIER_PIXELS = 4.0
INLIER_SHARE = 0.015  # of the target's size, if that is more: nothing large is quite flat
LEAST_INLIERS = 4  # few, because the pixels check every proposal
MANY_INLIERS = 20  # with fewer, an affine map guesses the far corners better than a homography
RANSAC_ITERATIONS = 200  # enough where a third of the matches are right, and bounds a hopeless frame's cost


@dataclass(frozen=True)
class Matches:
    #: The reference's.
    corners: Outline
    target_points: Points
    frame_points: Points

    def __len__(self) -> int:
        return len(self.frame_points)

    def inliers(self, outline: Outline | None) -> NDArray[np.bool_]:
        if outline is None:
            return np.zeros(len(self), bool)
        expected = carried(self.target_points, homography_between(self.corners, outline))
        limit = max(INLIER_PIXELS, INLIER_SHARE * size_of(outline))
        return np.asarray(np.hypot(*(expected - self.frame_points).T) <= limit)


@dataclass(frozen=True)
class Proposal:
    matches: Matches
    outline: Outline
    support: int


def propose(matches: Matches) -> Proposal | None:
    points = matches.target_points.astype(np.float32), matches.frame_points.astype(np.float32)
    if len(matches) >= MANY_INLIERS:
        pose, _ = cv2.findHomography(*points, cv2.USAC_DEFAULT, INLIER_PIXELS, maxIters=RANSAC_ITERATIONS)
        if pose is not None and (proposal := _supported(matches, pose, MANY_INLIERS)):
            return proposal
    if len(matches) < LEAST_INLIERS:
        return None
    pose, _ = cv2.estimateAffine2D(*points, ransacReprojThreshold=INLIER_PIXELS, maxIters=RANSAC_ITERATIONS)
    return None if pose is None else _supported(matches, np.vstack([pose, (0, 0, 1)]), LEAST_INLIERS)


def _supported(matches: Matches, pose: Matrix, least: int) -> Proposal | None:
    outline = carried(matches.corners, pose)
    support = int(matches.inliers(outline).sum()) if is_plausible(outline) else 0
    return Proposal(matches, outline, support) if support >= least else None
