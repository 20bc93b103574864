"""The steps of an everyday script, which can run with this matcher or with OpenCV's."""

import cv2
import numpy as np
from scenery import index_pairs

from progmatch_cv import ProgressiveMatcher
from progmatch_cv.data import _scenes as scenes

RATIO = 0.75


def nearest(first, second, k=2, plain=False):
    """The rows of knnMatch. Each side is keypoints and descriptors."""
    norm = cv2.NORM_HAMMING if first[1].dtype == np.uint8 else cv2.NORM_L2
    if plain:
        return cv2.BFMatcher(norm).knnMatch(first[1], second[1], k)
    return ProgressiveMatcher(norm).knnMatch(first[1], second[1], k, queryKpts=first[0], trainKpts=second[0])


def points_of(matches, first, second):
    return tuple(
        cv2.KeyPoint_convert(keypoints)[rows]
        for (keypoints, _), rows in zip((first, second), index_pairs(matches).T, strict=True)
    )


def ratio_points(first, second, plain=False):
    rows = nearest(first, second, plain=plain)
    return points_of([m for m, n in rows if m.distance < RATIO * n.distance], first, second)


def misses(truth, points1, points2):
    return np.hypot(*(scenes.transform(truth, points1) - points2).T)


def fit_similarity(points1, points2):
    fitted = cv2.estimateAffinePartial2D(points1, points2)[0] if len(points1) >= 3 else None
    return None if fitted is None else np.vstack([fitted, (0, 0, 1)])


def fit_homography(points1, points2):
    return cv2.findHomography(points1, points2, cv2.RANSAC)[0] if len(points1) >= 4 else None


def corner_error(fitted, truth, size, origin=(0, 0)):
    """The worst over the corners of a rectangle in the first image."""
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * size + origin
    return np.inf if fitted is None else misses(fitted, corners, scenes.transform(truth, corners)).max()


def shift(x, y):
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])
