"""One image's features, prepared once for any number of matches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .geometry.keypoints import Layout
from .hardware.team import Team
from .search.descriptors import Bytes, Coding, Descriptors, Norm, as_floats, choose_coding
from .search.distances import survey_rows
from .search.index import CODES, Index, Kernel
from .search.sketches import choose_basis


def positions(frames: NDArray[np.float64]) -> NDArray[np.float64]:
    return frames[:, :, 2] if frames.ndim == 3 else frames[:, :2]


class Reference(NamedTuple):
    """What the search needs of a train image."""

    kernel: Kernel
    coding: Coding
    codes: Bytes
    packed: Index


class Image:
    """Takes checked arrays, and neither copies nor changes them.

    `frames` is float64, of shape (N, 2), (N, 4), (N, 5) or (N, 2, 3). `descriptors` is (N, D) and
    C-contiguous: uint8, or float32 for a norm that is not binary. N may be 0. A row that is not
    finite is left out; `rows` lists the others, or is None when all are in.
    """

    def __init__(
        self, frames: NDArray[np.float64], descriptors: Descriptors, norm: Norm, preset: str
    ) -> None:
        self.norm, self.as_printed = norm, preset == "paper"
        usable, self.longest_squared = (None, 0.0) if norm.is_binary else survey_rows(as_floats(descriptors))
        self.num_rows = len(frames)
        self.layout = Layout(frames.reshape(-1, 6) if frames.ndim == 3 else frames, usable, self.as_printed)
        self.size = self.layout.size
        self.rows = None if self.size == len(frames) else np.array(self.layout.kept_rows(), np.intp)
        self.descriptors = descriptors if self.rows is None else descriptors[self.rows]
        self._reference: Reference | None = None

    @property
    def nbytes(self) -> int:
        """The memory that it holds now, beyond the arrays that it was given."""
        held = self.layout.arena.nbytes + (
            0 if self.rows is None else self.rows.nbytes + self.descriptors.nbytes
        )
        reference = self._reference
        return held + (reference.codes.nbytes + reference.packed.arena.nbytes if reference else 0)

    def as_reference(self, kernel: Kernel, team: Team) -> Reference:
        """Built at first use. Threads that race here build the same thing."""
        reference = self._reference
        if reference is None or reference.kernel is not kernel:
            coding = choose_coding(self.descriptors, self.norm, self.as_printed, kernel)
            codes = coding.encode(self.descriptors, kernel, team)
            basis = choose_basis(codes, kernel) if coding.metric == CODES else None
            index = Index(codes, coding.metric, kernel, team, basis)
            reference = self._reference = Reference(kernel, coding, codes, index)
        return reference
