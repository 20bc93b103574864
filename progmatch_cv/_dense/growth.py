"""Growth through the pixels: matches predict the corners round them, round after round."""

import math

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .._opencv import cv2
from .._refine.picture import Picture
from .corners import Corners
from .images import WorkImage
from .labels import Images, choose_labels, confirm_links
from .lattice import Lattice
from .support import support_of
from .table import CONFIDENCE, QUERY, TRAIN, Floats, is_confirmed
from .tuning import TUNING


class Growth:
    """Works in the pixels of two images that show the scene at about the same size."""

    def __init__(self, first: WorkImage, second: WorkImage, team: Team) -> None:
        self.first, self.second, self.team = first, second, team
        pyramids = [(image.grey, _halved(image.grey)) for image in (first, second)]
        firsts, seconds = ([Picture(level[..., None]) for level in pyramid] for pyramid in pyramids)
        self.images = Images(firsts, seconds, vars(TUNING))
        self.corners = Corners(pyramids[0][1])

    def confirm(self, seeds: Floats) -> Floats:
        """Moves the seeds that the pixels confirm. The others stay, with a correlation of 0."""
        aligned = confirm_links(self.images, seeds, self.team)
        aligned[:, CONFIDENCE] = seeds[:, CONFIDENCE]
        return np.where(is_confirmed(aligned)[:, None], aligned, seeds)

    def run(self, seeds: Floats) -> Lattice:
        """Where few cells match, the overlap is small or hard, and smaller cells get a turn."""
        side = max(TUNING.least_side, 2 * round(math.sqrt(self.first.grey.size / TUNING.cells) / 2))
        table = seeds
        while True:
            lattice = Lattice(self.first.grey.shape, side)
            self._spread(lattice, lattice.place(table))
            grown = self._verify(lattice)
            if len(grown) >= TUNING.enough or side == TUNING.least_side:
                return lattice
            side, table = max(TUNING.least_side, 2 * math.ceil(side / 4)), np.vstack([grown, seeds])

    def _spread(self, lattice: Lattice, fresh: NDArray[np.int32]) -> None:
        corners, is_usable = self.corners.in_cells(lattice)
        is_usable &= self.first.allows(self.first.in_given_pixels(corners[:, QUERY]))
        while True:
            before = np.count_nonzero(is_confirmed(lattice.table))
            while len(fresh):
                # A match that has a new neighbour may be offered a better label.
                is_waiting = np.where(
                    is_confirmed(lattice.table),
                    _near(lattice, fresh, 1),
                    is_usable & _near(lattice, fresh, TUNING.reach),
                )
                fresh = self._round(lattice, corners, is_waiting, TUNING.reach + 1)
            is_matched = is_confirmed(lattice.table)
            if np.count_nonzero(is_matched) - before <= TUNING.worth_a_leap * before:
                return
            # A leap crosses bare ground, and depth edges that have hidden the next surface.
            is_waiting = is_usable & ~is_matched & _near(lattice, np.flatnonzero(is_matched), TUNING.leap)
            fresh = self._round(lattice, corners, is_waiting, TUNING.leap)

    def _round(
        self, lattice: Lattice, corners: Floats, is_waiting: NDArray[np.bool_], reach: int
    ) -> NDArray[np.int32]:
        """Returns the cells that changed. All choose first, so the threads' order cannot matter."""
        cells = np.flatnonzero(is_waiting).astype(np.int32)
        chosen = choose_labels(self.images, lattice, corners, cells, reach, self.team)
        won = np.flatnonzero(is_confirmed(chosen))
        won = won[self.second.allows(self.second.in_given_pixels(chosen[won, TRAIN]))]
        lattice.table[cells[won]] = chosen[won]
        return cells[won]

    def _verify(self, lattice: Lattice) -> Floats:
        """Empties the cells whose match its neighbours do not predict, and returns the other matches."""
        lattice.table[~is_confirmed(lattice.table)] = np.nan
        cells = np.flatnonzero(is_confirmed(lattice.table))
        is_inlier = support_of(lattice, lattice.table[cells], self.team).is_inlier
        lattice.table[cells[~is_inlier]] = np.nan
        return lattice.table[cells[is_inlier]]


def _halved(grey: NDArray[np.uint8]) -> NDArray[np.uint8]:
    height, width = grey.shape
    even = grey[: height // 2 * 2, : width // 2 * 2]
    return np.asarray(cv2.resize(even, (width // 2, height // 2), interpolation=cv2.INTER_AREA), np.uint8)


def _near(lattice: Lattice, cells: NDArray[np.integer], reach: int) -> NDArray[np.bool_]:
    marks = np.zeros((lattice.rows, lattice.columns), np.uint8)
    marks.ravel()[cells] = 1
    return cv2.dilate(marks, np.ones((2 * reach + 1, 2 * reach + 1), np.uint8)).ravel() > 0
