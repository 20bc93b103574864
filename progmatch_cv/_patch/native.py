"""What an OpenCV matcher was constructed with.

It has no getters, takes no attributes or weak references, and may be older than the patch. So it is asked.
"""

import functools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .reasons import OTHER_MATCHER, UNUSUAL, LeftToOpenCV

# Both queries want the one train row, so crossCheck drops the second. The first's distance names the norm.
_TRIAL = np.array([[3, 4], [255, 255]], np.uint8), np.zeros((1, 2), np.uint8)
_NORM_BY_DISTANCE = {
    7: cv2.NORM_L1,
    5: cv2.NORM_L2,
    25: cv2.NORM_L2SQR,
    3: cv2.NORM_HAMMING,
    2: cv2.NORM_HAMMING2,
}
_FLANN_LSH = re.compile(r"name: algorithm\s+type: \d+\s+value: 6\b")


class Native(NamedTuple):
    matcher: cv2.DescriptorMatcher
    #: Its `match` as it was before the patch.
    match: Callable[..., tuple[cv2.DMatch, ...]]
    norm: int
    cross_check: bool
    is_flann: bool

    @property
    def is_binary(self) -> bool:
        return self.norm in (cv2.NORM_HAMMING, cv2.NORM_HAMMING2)

    def takes(self, dtype: np.dtype[Any]) -> bool:
        if self.is_binary:
            return dtype == np.uint8
        return dtype == np.float32 or (dtype == np.uint8 and not self.is_flann)

    def comparable(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Bytes that are numbers become floats, which avoids the warning that ORB needs Hamming."""
        return rows.astype(np.float32) if rows.dtype == np.uint8 and not self.is_binary else rows


def identified(matcher: cv2.DescriptorMatcher, opencv_match: Callable[..., Any]) -> Native:
    match = functools.partial(opencv_match, matcher)
    if not isinstance(matcher, cv2.BFMatcher):
        # DescriptorMatcher_create and clone return the base class, whatever is inside.
        if type(matcher) is not cv2.DescriptorMatcher and not isinstance(matcher, cv2.FlannBasedMatcher):
            raise LeftToOpenCV(OTHER_MATCHER)
        if not matcher.isMaskSupported() and "indexParams" in (settings := _written(matcher)):
            norm = cv2.NORM_HAMMING if _FLANN_LSH.search(settings) else cv2.NORM_L2
            return Native(matcher, match, norm, cross_check=False, is_flann=True)
    try:
        found = match(*_TRIAL)
        return Native(matcher, match, _NORM_BY_DISTANCE[found[0].distance], len(found) == 1, is_flann=False)
    except (cv2.error, LookupError):
        raise LeftToOpenCV(UNUSUAL if isinstance(matcher, cv2.BFMatcher) else OTHER_MATCHER) from None


def _written(matcher: cv2.DescriptorMatcher) -> str:
    storage = cv2.FileStorage(".yml", cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    matcher.write(storage, "matcher")
    return storage.releaseAndGetString()
