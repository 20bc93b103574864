"""The points that growth tries to match: the best corner in each cell of a lattice."""

import numpy as np
from numpy.typing import NDArray

from .._opencv import cv2
from .labels import CORNER_WIDTH
from .lattice import Lattice
from .table import Floats
from .tuning import TUNING

BLOCK = 3  # pixels of the halved image; about the middle half of a patch


class Corners:
    def __init__(self, half: NDArray[np.uint8]) -> None:
        """`half` is the image at half its size, which is enough: a patch needs no exact corner."""
        self._strength = cv2.cornerMinEigenVal(half, BLOCK)

    def in_cells(self, lattice: Lattice) -> tuple[Floats, NDArray[np.bool_]]:
        """A row for each cell that begins with its corner, and whether that is worth a try."""
        side, (height, width) = lattice.side // 2, self._strength.shape
        padded = np.zeros((lattice.rows * side, lattice.columns * side), np.float32)
        padded[:height, :width] = self._strength
        blocks = (
            padded.reshape(lattice.rows, side, lattice.columns, side).swapaxes(1, 2).reshape(-1, side * side)
        )
        cells, best = np.arange(len(blocks)), blocks.argmax(1)
        corners = np.zeros((len(blocks), CORNER_WIDTH), np.float32)
        corners[:, 0] = 2 * (cells % lattice.columns * side + best % side)
        corners[:, 1] = 2 * (cells // lattice.columns * side + best // side)
        return corners, blocks[cells, best] > TUNING.least_strength
