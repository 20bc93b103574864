"""The homography that a dense map starts from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._opencv import cv2

LEAST_MATCHES = 12  # fewer leave the perspective to chance
REFITS = 3
SPREAD = 3  # times the median residual; on a bent surface that takes in all of the bend
NEAREST_HORIZON = (
    1e-3  # beyond the horizon, a pixel goes far outside the second image and not to its other side
)


def project(homography: NDArray[Any], x: NDArray[Any], y: NDArray[Any]) -> NDArray[Any]:
    """`x` and `y` are broadcast, and the result has one more axis, of length 2."""
    u, v, w = (a * x + (b * y + c) for a, b, c in homography.tolist())
    w = np.maximum(w, NEAREST_HORIZON)
    return np.stack([u / w, v / w], -1)


def fit_homography(points1: NDArray[Any], points2: NDArray[Any], threshold: float) -> NDArray[Any]:
    """Scaled so that the typical match has a depth of 1. It is a similarity if the matches fix no more."""
    homography: Any = None
    if len(points1) >= LEAST_MATCHES:
        homography = cv2.findHomography(points1, points2, cv2.RANSAC, threshold)[0]
    for _ in range(REFITS):
        if homography is None:
            break
        residuals = np.hypot(*(cv2.perspectiveTransform(points1[None], homography)[0] - points2).T)
        is_near = residuals <= max(threshold, SPREAD * float(np.median(residuals)))
        homography = cv2.findHomography(points1[is_near], points2[is_near])[0]
    if homography is not None:
        depths = points1 @ homography[2, :2] + homography[2, 2]
        if (depths[is_near] * np.median(depths) > 0).all():
            return np.asarray(homography / np.median(depths))
    return _similarity(points1, points2)


def _similarity(points1: NDArray[Any], points2: NDArray[Any]) -> NDArray[Any]:
    z, w = points1 @ (1, 1j), points2 @ (1, 1j)
    spread = np.vdot(z - z.mean(), z - z.mean()).real
    turn = np.vdot(z - z.mean(), w - w.mean()) / spread if spread > 0 else 1 + 0j
    shift = w.mean() - turn * z.mean()
    return np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]])
