"""Pairwise matches for OpenCV's `cv2.detail` estimators and for the `stitching` package."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._engine.result import MatchResult
from ._inputs.keypoints import checked_frames
from ._inputs.masks import checked_mask
from ._inputs.norms import checked_norm
from ._inputs.options import OptionKeywords, checked_flag, resolve_options
from ._many import match_many
from ._matcher.request import Entries
from ._opencv import cv2
from ._opencv.errors import InputTypeError, InputValueError

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["FeaturesMatcher"]

_LEAST_MATCHES = 6  # as in OpenCV: fewer cannot check a model that four determine


class FeaturesMatcher:
    """Takes the place of cv2.detail.BestOf2NearestMatcher.

    >>> pairwise = FeaturesMatcher().apply2(features)

    Parameters
    ----------
    affine
        Fit a rotation, zoom and shift, as AffineBestOf2NearestMatcher does, for scans and AffineStitcher.
    normType, **options
        As for `ProgressiveMatcher`.
    """

    def __init__(
        self, *, affine: bool = False, normType: int | None = None, **options: Unpack[OptionKeywords]
    ) -> None:
        resolve_options(**options)
        self._affine, self._norm, self._options = (
            checked_flag("affine", affine),
            checked_norm(normType),
            options,
        )

    def apply(
        self, features1: cv2.detail.ImageFeatures, features2: cv2.detail.ImageFeatures
    ) -> cv2.detail.MatchesInfo:
        """The entry for one pair."""
        return self.apply2([features1, features2])[1]

    def apply2(
        self, features: Sequence[cv2.detail.ImageFeatures], mask: NDArray[Any] | cv2.UMat | None = None
    ) -> list[cv2.detail.MatchesInfo]:
        """n x n entries, with pair (i, j) at i * n + j. `mask[i, j]`, for i < j, says whether to match it."""
        if not isinstance(features, Sequence) or not all(
            isinstance(image, cv2.detail.ImageFeatures) for image in features
        ):
            raise InputTypeError(
                "features must be a list of cv2.detail.ImageFeatures. "
                "Make each with cv2.detail.computeImageFeatures2(detector, image)."
            )
        count = len(features)
        if isinstance(mask, np.ndarray) and mask.size and mask.shape != (count, count):
            raise InputValueError(
                f"mask has shape {mask.shape}. Give it a row and a column for each of the {count} images."
            )
        allowed = checked_mask("mask", mask, (count, count))
        pairs = [pair for pair in itertools.combinations(range(count), 2) if allowed is None or allowed[pair]]
        images: list[Any] = [(one.getKeypoints(), one.descriptors) for one in features]
        # OpenCV's camera estimators measure from the centre of each image.
        points = [
            checked_frames("features", keypoints)[:, :2] - (0 if self._affine else np.divide(one.img_size, 2))
            for (keypoints, _), one in zip(images, features, strict=True)
        ]
        found = {}
        for pair in match_many(images, pairs, normType=self._norm, **self._options):
            i, j, matches = pair.first, pair.second, pair.matches
            model, inliers = self._fit(points[i][matches.pairs[:, 0]], points[j][matches.pairs[:, 1]])
            found[i, j] = _entry(i, j, matches, 0, model, inliers)
            found[j, i] = _entry(j, i, matches, 1, None if model is None else np.linalg.inv(model), inliers)
        return [found.get((i, j)) or _blank_entry() for i in range(count) for j in range(count)]

    def collectGarbage(self) -> None:
        """Nothing is kept between calls. The `stitching` package calls this."""

    def _fit(
        self, source: NDArray[Any], target: NDArray[Any]
    ) -> tuple[NDArray[Any] | None, NDArray[np.uint8]]:
        none = None, np.zeros(len(source), np.uint8)
        if len(source) < _LEAST_MATCHES:
            return none
        model: Any
        if self._affine:
            model, inliers = cv2.estimateAffinePartial2D(source, target)
            model = None if model is None else np.vstack([model, [0, 0, 1]])
        else:
            model, inliers = cv2.findHomography(source, target, cv2.RANSAC)
        if model is None or not abs(np.linalg.det(model)) > np.finfo(float).eps:
            return none
        return model, inliers.ravel().astype(np.uint8)


def _blank_entry() -> cv2.detail.MatchesInfo:
    entry = cv2.detail.MatchesInfo()
    entry.src_img_idx = entry.dst_img_idx = -1
    entry.H = np.empty((0, 0))  # left unset, it crashes the estimators of OpenCV 4
    entry.num_inliers, entry.confidence = 0, 0.0
    return entry


def _entry(
    source: int,
    target: int,
    matches: MatchResult,
    side: int,
    model: NDArray[Any] | None,
    inliers: NDArray[np.uint8],
) -> cv2.detail.MatchesInfo:
    entry = _blank_entry()
    entry.src_img_idx, entry.dst_img_idx = source, target
    if len(matches):
        columns = matches.pairs[:, side], matches.pairs[:, 1 - side], np.zeros(len(matches), np.intp)
        entry.matches = Entries(*columns, matches.distances).as_dmatches()
        entry.inliers_mask = inliers
    if model is not None:
        entry.H, entry.num_inliers = model, int(inliers.sum())
        # Brown and Lowe's measure. OpenCV zeroes it above 3, which would drop every clean pair.
        entry.confidence = entry.num_inliers / (8 + 0.3 * len(matches))
    return entry
