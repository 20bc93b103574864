"""Small pictures with a known homography, and what a script does with them."""

import cv2
import numpy as np

from progmatch_cv.data import _scenes as scenes

SIZE = (320, 240)
WALL = scenes.texture(*SIZE)
TRUTH = scenes.viewpoint(SIZE, 20, 0.9, 0.1)
FIRST, SECOND = scenes.develop(WALL, 0), scenes.photograph(WALL, TRUTH, SIZE, 1)
UNRELATED = scenes.develop(scenes.texture(*SIZE, seed=5), 2)


def sift(image):
    return cv2.SIFT_create(300).detectAndCompute(image, None)


def orb(image):
    return cv2.ORB_create(300).detectAndCompute(image, None)


def ratio_test(rows):
    return [m for m, n in rows if m.distance < 0.75 * n.distance]


def count_right(matches, kp1, kp2, truth=TRUTH):
    ends = np.reshape([(*kp1[m.queryIdx].pt, *kp2[m.trainIdx].pt) for m in matches], (-1, 4))
    return int(np.sum(np.linalg.norm(scenes.transform(truth, ends[:, :2]) - ends[:, 2:], axis=1) < 5))


def outcome(call):
    """A result as plain values, or the text of its error."""

    def plain(value):
        if isinstance(value, cv2.DMatch):
            return value.queryIdx, value.trainIdx, value.imgIdx, value.distance
        return type(value)(map(plain, value))

    try:
        return plain(call())
    except cv2.error as error:
        return type(error), str(error)
