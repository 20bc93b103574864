"""Inputs with known answers."""

from dataclasses import dataclass

import cv2
import numpy as np

from progmatch_cv import ProgressiveMatcher, match_arrays


@dataclass
class PointScene:
    frames1: np.ndarray
    des1: np.ndarray
    frames2: np.ndarray
    des2: np.ndarray
    truth: np.ndarray  # each query's train row, or -1

    @property
    def arrays(self):
        return self.frames1, self.des1, self.frames2, self.des2

    @property
    def kp1(self):
        return as_keypoints(self.frames1)

    @property
    def kp2(self):
        return as_keypoints(self.frames2)

    def matcher(self, *args, **options):
        matcher = ProgressiveMatcher(*args, **options)
        matcher.setImagePairInfo(self.kp1, self.kp2)
        return matcher

    def pairs(self, **options):
        return match_arrays(*self.arrays, **options).pairs

    def recall(self, pairs):
        return np.sum(self.truth[pairs[:, 0]] == pairs[:, 1]) / np.sum(self.truth >= 0)

    def precision(self, pairs):
        return np.mean(self.truth[pairs[:, 0]] == pairs[:, 1])


def point_scene(count=300, seed=0, binary=False, width=None, strays=0.3, jitter=0.3, noise=0.3, degrees=30):
    """Random keypoints, turned and zoomed. A share of them are strays with no counterpart."""
    random = np.random.default_rng(seed)

    def frames(n):
        return np.c_[random.uniform(0, 640, (n, 2)), random.uniform(3, 12, n), random.uniform(0, 360, n)]

    def vectors(n):
        return random.normal(size=(n, (width or 32) * 8 if binary else width or 64))

    frames1, des1, zoom, turn = frames(count), vectors(count), 1.2, np.radians(degrees)
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    moved = (frames1[:, :2] - 320) @ rotation.T * zoom + 320 + random.normal(0, jitter, (count, 2))
    frames2 = np.c_[moved, frames1[:, 2] * zoom, (frames1[:, 3] + degrees) % 360]
    des2, lost = des1 + noise * vectors(count), int(strays * count)
    frames2[:lost], des2[:lost] = frames(lost), vectors(lost)
    order = random.permutation(count)
    truth = np.argsort(order)
    truth[:lost] = -1
    des1, des2 = (np.packbits(d > 0, axis=1) if binary else d.astype(np.float32) for d in (des1, des2[order]))
    frames1, frames2 = (f.astype(np.float32).astype(float) for f in (frames1, frames2[order]))
    return PointScene(frames1, des1, frames2, des2, truth)


def as_keypoints(frames):
    return [cv2.KeyPoint(*row) for row in frames.tolist()]


def as_frames(keypoints):
    return np.array([(*k.pt, k.size, k.angle) for k in keypoints]).reshape(-1, 4)


def fields(matches):
    return [(m.queryIdx, m.trainIdx, m.imgIdx, m.distance) for m in matches]


def index_pairs(matches):
    return np.array([(m.queryIdx, m.trainIdx) for m in matches], int).reshape(-1, 2)
