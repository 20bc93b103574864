"""A smooth field through scattered values: a Gaussian process, in a basis of sine waves.

Between the values it is as smooth as they allow, and far from them it fades to zero.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

WAVES = 24  # along the side of a square image; the shortest spans about an eighth of it
MARGIN = (
    0.3  # of that side; the waves are zero at the end of this margin, and must be free at the image's rim
)
REWEIGHTINGS = 2  # each takes the weight off the values that the last fit missed
# Of the Matern covariance: its length as a share of the side, and its order. Paper and cloth bend about so.
LENGTH, SMOOTHNESS = 0.25, 4
NOISE = 1.0  # in the values' unit; well above one match's error, as neighbours err alike
LEAST_SIZE = 0.05  # of the field; about the error of the best matches
LEAST_MISS = 0.5  # a value that the field misses by less keeps most of its weight
ROUNDING = 1e-6  # of the normal equations, which are summed in single floats


class SmoothField:
    def __init__(
        self, points: NDArray[Any], values: NDArray[Any], weights: NDArray[Any], shape: tuple[int, ...]
    ) -> None:
        """`values` is (N, 2). `shape` is the height and width over which the field is wanted."""
        side = math.sqrt(math.prod(shape))
        self._margin = MARGIN * side
        self._spans = np.array(shape[::-1]) + 2 * self._margin
        counts = np.maximum(np.rint(WAVES * self._spans / math.sqrt(self._spans.prod())), 2)
        self._frequencies = [
            np.arange(1, count + 1) * np.pi / span for count, span in zip(counts, self._spans, strict=True)
        ]
        across, down = (self._waves(points[:, axis], axis) for axis in (0, 1))
        basis = (down[:, :, None] * across[:, None, :]).reshape(len(points), -1)
        squared = np.add.outer(self._frequencies[1] ** 2, self._frequencies[0] ** 2).ravel()
        spectrum = (1 + squared * (LENGTH * side) ** 2 / (2 * SMOOTHNESS)) ** -(SMOOTHNESS + 1)
        spectrum *= 4 / spectrum.sum()  # a variance of 1, as a product of two waves has a quarter
        misses = np.hypot(*values.T)
        size = max(float(np.percentile(misses, 75)), LEAST_SIZE)
        scale = 4 * size
        for _ in range(REWEIGHTINGS + 1):
            roots = np.sqrt(weights / (1 + (misses / scale) ** 2))[:, None].astype(np.float32)
            weighted = basis * roots
            normal = (weighted.T @ weighted).astype(np.float64)
            normal[np.diag_indices_from(normal)] += (
                NOISE / size
            ) ** 2 / spectrum + ROUNDING * normal.trace() / len(normal)
            coefficients = np.linalg.solve(normal, weighted.T @ (values * roots).astype(np.float32))
            #: (N,): how far each value lies from the field.
            self.misses = misses = np.hypot(*(values - basis @ coefficients.astype(np.float32)).T)
            scale = max(3 * float(np.median(misses)), LEAST_MISS)
        self._coefficients = coefficients.T.reshape(2, down.shape[1], across.shape[1])

    def on_grid(self, x: NDArray[Any], y: NDArray[Any]) -> NDArray[np.float32]:
        """(len(y), len(x), 2)"""
        planes = self._waves(y, 1) @ self._coefficients @ self._waves(x, 0).T
        return np.ascontiguousarray(planes.transpose(1, 2, 0), np.float32)

    def _waves(self, places: NDArray[Any], axis: int) -> NDArray[np.float32]:
        return np.asarray(np.sin(np.outer(places + self._margin, self._frequencies[axis])), np.float32)
