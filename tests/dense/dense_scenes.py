"""Small rendered pairs, each with the true place in the second image of every pixel of the first."""

import functools

import cv2
import numpy as np

from progmatch_cv import match_arrays, match_images
from progmatch_cv.data import _scenes as scenes

SIZE = (320, 240)


def pixels(size=SIZE):
    return np.dstack(np.indices(size[::-1], np.float32)[::-1])


def flat(seed=0, size=SIZE, pose=(20, 0.9, 0.1)):
    wall, homography = scenes.texture(*size, seed), scenes.viewpoint(size, *pose)
    truth = cv2.perspectiveTransform(pixels(size), homography)
    return scenes.develop(wall, seed), scenes.photograph(wall, homography, size, seed + 1), truth


def bent(seed=0):
    wall, (x, y) = scenes.texture(400, 320, seed), np.moveaxis(pixels(), 2, 0)
    truth = np.dstack([x + 40 + 9 * np.sin(y / 40) + 0.1 * y, y + 40 + 8 * np.cos(x / 45)])
    first = cv2.remap(wall, truth, None, cv2.INTER_CUBIC) * (0.6 + x / 900)
    return scenes.develop(first, seed), scenes.develop(wall, seed + 1), truth


def steep(seed=0):
    """The second image is a fifth as wide, along a diagonal."""
    wall = cv2.resize(scenes.texture(160, 120, seed), SIZE, interpolation=cv2.INTER_CUBIC)
    homography = (
        scenes.viewpoint(SIZE, 30)
        @ np.array([[0.2, 0, 128], [0, 1, 0], [0, 0, 1]])
        @ scenes.viewpoint(SIZE, -50)
    )
    fine = np.array([[4, 0, 1.5], [0, 4, 1.5], [0, 0, 1]]) @ homography
    second = cv2.resize(cv2.warpPerspective(wall, fine, (1280, 960)), SIZE, interpolation=cv2.INTER_AREA)
    return (
        scenes.develop(wall, seed),
        scenes.develop(second, seed + 1),
        cv2.perspectiveTransform(pixels(), homography),
    )


def two_objects(seed=0):
    """Also each pixel's object, where 0 is the background. What an object hides has a truth of NaN."""
    background = scenes.texture(*SIZE, seed) // 2 + 60
    first, second = background.copy(), np.roll(background, 4, 1)
    truth, owners, covered = pixels() + np.float32([4, 0]), *np.zeros((2, *SIZE[::-1]), np.uint8)
    for number, (left, top, degrees, shift) in enumerate(
        ((20, 30, 25, (30, 80)), (200, 120, -15, (-5, -90))), 1
    ):
        area = np.s_[top : top + 90, left : left + 90]
        first[area], owners[area] = scenes.texture(90, 90, seed + number), number
        motion = cv2.getRotationMatrix2D((left + 45, top + 45), degrees, 1) + np.c_[np.zeros((2, 2)), shift]
        is_object = cv2.warpAffine(np.uint8(owners == number), motion, SIZE) > 0
        second[is_object], covered[is_object] = cv2.warpAffine(first, motion, SIZE)[is_object], 1
        truth[area] = cv2.transform(pixels(), motion)[area]
    truth[(owners == 0) & (np.roll(covered, -4, 1) > 0)] = np.nan
    return scenes.develop(first, seed), scenes.develop(second, seed + 1), truth, owners


def repeated(seed=0):
    """Equal tiles, and one poster that tells them apart."""
    wall = np.tile(scenes.texture(40, 40, seed), (6, 8))
    wall[70:170, 110:210] = scenes.texture(100, 100, seed + 1)
    homography = scenes.viewpoint(SIZE, 8, 0.95, 0.05)
    truth = cv2.perspectiveTransform(pixels(), homography)
    return scenes.develop(wall, seed), scenes.photograph(wall, homography, SIZE, seed + 1), truth


@functools.cache
def solved(scene):
    """A scene's parts, and then its matches."""
    parts = scene()
    return *parts, match_images(*parts[:2])


def orb_matches(first, second, count=300, **options):
    """The arguments of densify_matches, and the descriptors."""
    (kp1, des1), (kp2, des2) = (
        cv2.ORB_create(count).detectAndCompute(image, None) for image in (first, second)
    )
    return [first, kp1, second, kp2, match_arrays(kp1, des1, kp2, des2, **options)], (des1, des2)


def errors(found, truth):
    (column, row), (right, down) = np.int32(found.points1).T, np.modf(found.points1)[0].T[:, :, None]
    truth = np.pad(truth, ((0, 1), (0, 1), (0, 0)), "edge")
    upper, lower = ((1 - right) * truth[y, column] + right * truth[y, column + 1] for y in (row, row + 1))
    return np.linalg.norm((1 - down) * upper + down * lower - found.points2, axis=1)


def map_errors(found, truth, second):
    """Of the pixels that the second image shows."""
    is_shown = np.all((truth > 0) & (truth < second.shape[1::-1]), axis=2)
    return np.linalg.norm(found.dense_map() - truth, axis=2)[is_shown]


def assert_same(found, other):
    for name in ("points1", "points2", "confidence", "regions", "score"):
        np.testing.assert_array_equal(getattr(found, name), getattr(other, name))
