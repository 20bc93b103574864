"""Each kind of ground truth, and how it scores one pair's matches."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from progmatch_cv.data._scenes import transform

CORRECT_PIXELS = 3.0
# A line is easier to hit by chance than a point, and these cameras are known well enough to ask for more.
CAMERA_PIXELS = 2.0
# The labelled points stop short of an object's edge.
OUTLINE_MARGIN = 8.0
AUC_LIMIT = 5.0  # pixels for a homography, degrees for a pose
# RANSAC's answer depends on the order of the matches, so the accuracy is a mean over several.
SHUFFLES = 5
FEWEST_TO_ESTIMATE = 8

Figures = dict[str, float]


@dataclass(frozen=True)
class Matches:
    pairs: np.ndarray  # (M, 2) indices of keypoints
    points1: np.ndarray  # (M, 2)
    points2: np.ndarray
    all_points1: np.ndarray  # of every keypoint in the first image, matched or not
    shape2: tuple[int, int]

    def num_distinct(self, chosen: np.ndarray) -> int:
        """Many matches on one keypoint count once."""
        return min(len(np.unique(column)) for column in self.pairs[chosen].T)

    def tally(self, correct: np.ndarray, judged: np.ndarray | None = None) -> Figures:
        total = len(self.pairs) if judged is None else np.count_nonzero(judged)
        return {
            "correct": self.num_distinct(correct),
            "precision": 100 * np.count_nonzero(correct) / total if total else 0.0,
        }

    def accuracy(self, error: Callable[[np.ndarray, np.ndarray], float]) -> float:
        """This pair's share of the area under the curve of errors, in %."""
        if len(self.pairs) < FEWEST_TO_ESTIMATE:
            return 0.0
        total = 0.0
        for seed in range(SHUFFLES):
            order = np.random.default_rng(seed).permutation(len(self.pairs))
            miss = error(self.points1[order], self.points2[order])
            total += 1 - miss / AUC_LIMIT if miss < AUC_LIMIT else 0
        return 100 * total / SHUFFLES


@dataclass(frozen=True)
class Homography:
    matrix: np.ndarray

    def score(self, matches: Matches) -> Figures:
        height, width = matches.shape2
        targets = transform(self.matrix, matches.all_points1)
        seen = np.all((targets >= 0) & (targets < (width, height)), axis=1)

        def error(points1: np.ndarray, points2: np.ndarray) -> float:
            estimate, _ = cv2.findHomography(points1, points2, cv2.RANSAC, CORRECT_PIXELS)
            if estimate is None or not seen.any():
                return np.inf
            return _lengths(transform(estimate, matches.all_points1[seen]) - targets[seen]).mean()

        return matches.tally(self.judge(matches.points1, matches.points2) == 1) | {
            "auc": matches.accuracy(error)
        }

    def judge(self, points1: np.ndarray, points2: np.ndarray, lenience: float = 1) -> np.ndarray:
        """Each truth has this: 1 for a correct match, 0 for a wrong one, and NaN where it cannot tell."""
        return np.float32(_lengths(transform(self.matrix, points1) - points2) < lenience * CORRECT_PIXELS)


@dataclass(frozen=True)
class Camera:
    """A point X of the world is seen at intrinsics @ (rotation @ X + translation)."""

    intrinsics: np.ndarray
    rotation: np.ndarray
    translation: np.ndarray


@dataclass(frozen=True)
class Cameras:
    first: Camera
    second: Camera

    def _relation(self) -> tuple[np.ndarray, ...]:
        """The rotation, the baseline, and the matrix from each camera's pixels to its rays."""
        rotation = self.second.rotation @ self.first.rotation.T
        baseline = self.second.translation - rotation @ self.first.translation
        return rotation, baseline, np.linalg.inv(self.first.intrinsics), np.linalg.inv(self.second.intrinsics)

    def judge(self, points1: np.ndarray, points2: np.ndarray, lenience: float = 1) -> np.ndarray:
        rotation, (x, y, z), to_rays1, to_rays2 = self._relation()
        essential = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) @ rotation
        misses = _off_epipolar_lines(to_rays2.T @ essential @ to_rays1, points1, points2)
        return np.float32(misses < lenience * CAMERA_PIXELS)

    def score(self, matches: Matches) -> Figures:
        rotation, baseline, to_rays1, to_rays2 = self._relation()
        one_pixel = 1 / self.first.intrinsics[0, 0]

        def error(points1: np.ndarray, points2: np.ndarray) -> float:
            """The worse of the rotation and the baseline's direction, whose sign is not asked for."""
            rays = transform(to_rays1, points1), transform(to_rays2, points2)
            estimate, inliers = cv2.findEssentialMat(*rays, np.eye(3), cv2.USAC_ACCURATE, 0.9999, one_pixel)
            if estimate is None:
                return np.inf
            _, turn, direction, _ = cv2.recoverPose(estimate[:3], *rays, np.eye(3), mask=inliers)
            turn_cosine = (np.sum(turn * rotation) - 1) / 2
            direction_cosine = abs(direction.ravel() @ baseline) / np.linalg.norm(baseline)
            return np.degrees(np.arccos(np.clip([turn_cosine, direction_cosine], -1, 1))).max()

        return matches.tally(self.judge(matches.points1, matches.points2) == 1) | {
            "auc": matches.accuracy(error)
        }


@dataclass(frozen=True)
class Disparity:
    """How far to the left each pixel of the first image is in the second. NaN where that is unknown."""

    pixels: np.ndarray

    def judge(self, points1: np.ndarray, points2: np.ndarray, lenience: float = 1) -> np.ndarray:
        height, width = self.pixels.shape
        columns, rows = np.rint(points1).astype(int).clip(0, (width - 1, height - 1)).T
        shifts = self.pixels[rows, columns]
        misses = _lengths(points1 - np.c_[shifts, np.zeros(len(shifts))] - points2)
        return np.where(np.isfinite(shifts), misses < lenience * CORRECT_PIXELS, np.nan)

    def score(self, matches: Matches) -> Figures:
        verdicts = self.judge(matches.points1, matches.points2)
        return matches.tally(verdicts == 1, judged=np.isfinite(verdicts))


@dataclass(frozen=True)
class MovedObjects:
    """Only the matches that start on a labelled object are judged."""

    labelled: tuple[np.ndarray, ...]  # for each object, rows of x1, y1, x2, y2

    def judge(self, points1: np.ndarray, points2: np.ndarray, lenience: float = 1) -> np.ndarray:
        judged, correct = np.zeros((2, len(points1)), bool)
        for rows in self.labelled:
            before, after = np.ascontiguousarray(rows[:, :2]), np.ascontiguousarray(rows[:, 2:])
            fundamental, _ = cv2.findFundamentalMat(before, after, cv2.FM_8POINT)
            if fundamental is None:
                continue
            starts, ends = _within_outline(before, points1), _within_outline(after, points2)
            misses = _off_epipolar_lines(fundamental, points1, points2)
            judged |= starts
            correct |= starts & ends & (misses < lenience * CORRECT_PIXELS)
        return np.where(judged, correct, np.nan)

    def score(self, matches: Matches) -> Figures:
        verdicts = self.judge(matches.points1, matches.points2)
        return matches.tally(verdicts == 1, judged=np.isfinite(verdicts))


@dataclass(frozen=True)
class Unrelated:
    def score(self, matches: Matches) -> Figures:
        return {"matches": len(matches.pairs)}


Truth = Homography | Cameras | Disparity | MovedObjects | Unrelated


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.hypot(vectors[:, 0], vectors[:, 1])


def _off_epipolar_lines(fundamental: np.ndarray, points1: np.ndarray, points2: np.ndarray) -> np.ndarray:
    """The distance in whichever image it is larger."""

    def distances(matrix: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        lines = sources @ matrix[:, :2].T + matrix[:, 2]
        return np.abs(np.sum(lines[:, :2] * targets, axis=1) + lines[:, 2]) / _lengths(lines)

    return np.maximum(
        distances(fundamental, points1, points2),
        distances(fundamental.T, points2, points1),
    )


def _within_outline(labelled: np.ndarray, points: np.ndarray) -> np.ndarray:
    outline = cv2.convexHull(np.float32(labelled))
    depths = [cv2.pointPolygonTest(outline, point, measureDist=True) for point in points.tolist()]
    return np.array(depths) > -OUTLINE_MARGIN
