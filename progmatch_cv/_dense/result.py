"""What `match_images` and `densify_matches` return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._opencv.errors import InputValueError
from .mapping import dense_map

FORMAT_VERSION = 1
_STORED = ("points1", "points2", "confidence", "regions", "score", "_maps", "_shape")


@dataclass(frozen=True, eq=False)
class DenseMatches:
    """Points that two images share. `len(found)` is their number, M."""

    #: (M, 2): x and y in the pixels of the first image as it was given.
    points1: NDArray[np.float32]
    #: (M, 2): the same points in the second image.
    points2: NDArray[np.float32]
    #: (M,): from 0 to 1. More confident matches are more often right; it is not a probability.
    confidence: NDArray[np.float32]
    #: (M,): matches that move together share a number; 0 is the largest region.
    regions: NDArray[np.int32]
    #: The matcher's; growth adds nothing. 0 with no matches, and NaN if the given ones had no score.
    score: float
    #: (M, 2, 2): each match's local map.
    _maps: NDArray[np.float32] = field(repr=False)
    #: The first image's height and width.
    _shape: tuple[int, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self.points1)

    def dense_map(self) -> NDArray[np.float32]:
        """(height1, width1, 2) float32: where each pixel of the first image lies in the second.

        `cv2.remap(image2, found.dense_map(), None, cv2.INTER_LINEAR)` is the second image in the first one's
        frame. The map is a homography where the scene is flat, and bends only as far as the matches demand.
        """
        if not len(self):
            raise InputValueError(
                "there are no matches to make a map from: the images are blank, tiny or unrelated. "
                "Check len(found) before dense_map()."
            )
        return dense_map(self.points1, self.points2, self._maps, self.confidence, self._shape)

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION} | {name: getattr(self, name) for name in _STORED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format_version"] > FORMAT_VERSION:
            raise InputValueError(
                f"these DenseMatches have the newer format {state['format_version']}. Upgrade progmatch_cv."
            )
        vars(self).update({name: state[name] for name in _STORED})


def no_matches(shape: tuple[int, ...]) -> DenseMatches:
    points, maps = np.empty((0, 2), np.float32), np.empty((0, 2, 2), np.float32)
    return DenseMatches(
        points, points.copy(), np.empty(0, np.float32), np.empty(0, np.int32), 0.0, maps, shape
    )
