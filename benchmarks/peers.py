"""The matchers that are compared. Each takes two views and returns a list of cv2.DMatch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from progmatch_cv import ProgressiveMatcher
from progmatch_cv._app.baseline import ratio_test

FLANN_KD_TREE = 1


class Unavailable(Exception):
    """A matcher or a detector that is not installed. The message says how to get it."""


@dataclass(frozen=True)
class View:
    keypoints: list[cv2.KeyPoint]
    descriptors: np.ndarray | None
    shape: tuple[int, int]

    @property
    def norm(self) -> int:
        return cv2.NORM_HAMMING if self.descriptors.dtype == np.uint8 else cv2.NORM_L2


Matcher = Callable[[View, View], list[cv2.DMatch]]


def nearest(a: View, b: View) -> list[cv2.DMatch]:
    return list(cv2.BFMatcher(a.norm).match(a.descriptors, b.descriptors))


def ratio(a: View, b: View, limit: float = 0.8) -> list[cv2.DMatch]:
    return ratio_test(cv2.BFMatcher(a.norm), a.descriptors, b.descriptors, limit)


def mutual(a: View, b: View, limit: float = 0.9) -> list[cv2.DMatch]:
    """The matches that pass the ratio test in both directions."""
    partners = {match.queryIdx: match.trainIdx for match in ratio(b, a, limit)}
    return [match for match in ratio(a, b, limit) if partners.get(match.trainIdx) == match.queryIdx]


def flann(a: View, b: View) -> list[cv2.DMatch]:
    matcher = cv2.FlannBasedMatcher({"algorithm": FLANN_KD_TREE, "trees": 5}, {"checks": 50})
    return ratio_test(matcher, a.descriptors, b.descriptors)


def progressive(a: View, b: View, **options: Any) -> list[cv2.DMatch]:
    matcher = ProgressiveMatcher(a.norm, **options)
    matcher.setImagePairInfo(a.keypoints, b.keypoints)
    return matcher.match(a.descriptors, b.descriptors)


def progressive_with_ratio_loop(a: View, b: View) -> list[cv2.DMatch]:
    matcher = ProgressiveMatcher(a.norm)
    matcher.setImagePairInfo(a.keypoints, b.keypoints)
    return ratio_test(matcher, a.descriptors, b.descriptors)


def gms(a: View, b: View) -> list[cv2.DMatch]:
    if not hasattr(getattr(cv2, "xfeatures2d", None), "matchGMS"):
        raise Unavailable("GMS: it is in the opencv-contrib-python wheel")
    sizes = a.shape[::-1], b.shape[::-1]
    return list(
        cv2.xfeatures2d.matchGMS(
            *sizes, a.keypoints, b.keypoints, nearest(a, b), withRotation=True, withScale=True
        )
    )


def adalam(a: View, b: View) -> list[cv2.DMatch]:
    try:
        import torch
        from kornia.feature.adalam import AdalamFilter
    except ImportError:
        raise Unavailable("AdaLAM: python -m pip install kornia") from None

    inputs = {"im1shape": a.shape, "im2shape": b.shape}
    for side, view in (("1", a), ("2", b)):
        is_binary = view.norm == cv2.NORM_HAMMING
        columns = {
            "k": [keypoint.pt for keypoint in view.keypoints],
            "d": np.unpackbits(view.descriptors, axis=1) if is_binary else view.descriptors,
            "o": [keypoint.angle for keypoint in view.keypoints],
            "s": [keypoint.size for keypoint in view.keypoints],
        }
        inputs |= {name + side: torch.tensor(column, dtype=torch.float32) for name, column in columns.items()}
    torch.manual_seed(0)
    return [cv2.DMatch(i, j, 0) for i, j in AdalamFilter().match_and_filter(**inputs).tolist()]
