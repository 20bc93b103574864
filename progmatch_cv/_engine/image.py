"""One image's features, prepared once for any number of matches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import frames as patches
from .descriptors import Bytes, Coding, Descriptors, Norm, choose_coding
from .matching import Keypoints
from .neighbours import Tree, find_sites
from .search import Index, Kernel
from .team import Team

# Each image is scaled to this extent, so that no tolerance depends on its resolution. For a usual
# photograph of 800 x 600 a unit is then about a pixel. Denser keypoints get finer units.
NOMINAL_EXTENT = 1000
NOMINAL_KEYPOINTS = 2000
DENSITY_POWER = 0.35  # below a half, as many of the added keypoints share a corner with others
# Keypoints this close are one corner found at several scales or angles, and count as one witness.
SITE_RADIUS = 5.7


def positions(frames: NDArray[np.float64]) -> NDArray[np.float64]:
    return frames[:, :, 2] if frames.ndim == 3 else frames[:, :2]


@dataclass(frozen=True)
class Reference:
    """What the search needs of a train image."""

    kernel: Kernel
    coding: Coding
    codes: Bytes
    index: Index


class Image:
    """Takes checked arrays, and neither copies nor changes them.

    `frames` is float64, of shape (N, 2), (N, 4) or (N, 2, 3). `descriptors` is (N, D) and
    C-contiguous: uint8, or float32 for a norm that is not binary. N may be 0. A row that is not
    finite is left out; `rows` lists the others, or is None when all are in.
    """

    def __init__(
        self, frames: NDArray[np.float64], descriptors: Descriptors, norm: Norm, preset: str
    ) -> None:
        self.norm, self.as_printed = norm, preset == "paper"
        points = positions(frames)
        usable = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1])
        if descriptors.dtype == np.float32:
            usable &= patches.finite_rows(descriptors)
        x, y, extent = patches.centre_and_extent(points, usable.view(np.uint8))
        scale = 1.0
        if not self.as_printed and 1e-100 < extent < 1e100:
            density = max(1, np.count_nonzero(usable) / NOMINAL_KEYPOINTS)
            scale = NOMINAL_EXTENT * density**DENSITY_POWER / extent
        placed = patches.place_points(points, x, y, scale, usable.view(np.uint8))

        self.rows = None if usable.all() else np.flatnonzero(usable)
        if self.rows is not None:
            frames, descriptors, placed = frames[self.rows], descriptors[self.rows], placed[self.rows]
        self.size, self.descriptors = len(placed), descriptors
        self._frames, self._placed, self._scale = frames, placed, scale
        self._keypoints: Keypoints | None = None
        self._reference: Reference | None = None

    def keypoints(self) -> Keypoints:
        """The k-d tree, the sites and the patches, built at first use."""
        if self._keypoints is None:
            tree = Tree(self._placed)
            sites = find_sites(tree, 0 if self.as_printed else SITE_RADIUS)
            self._keypoints = Keypoints(tree, sites, *self._patches())
        return self._keypoints

    def _patches(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        if self._frames.ndim == 3:
            return patches.affine_patches(self._frames, self._scale)
        frames = self._frames if self._frames.shape[1] == 4 else np.tile([0, 0, 1.0, 0], (self.size, 1))
        return patches.similarity_patches(frames, self._scale)

    def as_reference(self, kernel: Kernel, team: Team) -> Reference:
        """Built at first use. Threads that race here build the same thing."""
        reference = self._reference
        if reference is None or reference.kernel is not kernel:
            coding = choose_coding(self.descriptors, self.norm, exact=self.as_printed)
            codes = coding.encode(self.descriptors, kernel, team)
            reference = self._reference = Reference(
                kernel, coding, codes, Index(codes, coding.metric, kernel, team)
            )
        return reference
