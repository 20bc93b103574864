"""What the matches of a lattice say of other matches, and of each other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .lattice import Lattice
from .table import Floats
from .tuning import TUNING
from .verification import connected_components, verify_links


@dataclass(frozen=True)
class Support:
    num_neighbours: Floats
    num_allies: Floats
    #: From an affine fit to the allies, which are the neighbours that agree.
    residuals: Floats
    #: (M, K): the allies' cells, and then -1.
    allies: NDArray[np.int32]

    @property
    def is_inlier(self) -> NDArray[np.bool_]:
        enough = np.maximum(TUNING.least_allies, TUNING.least_share * self.num_neighbours)
        return np.asarray((self.num_allies >= enough) & (self.residuals < TUNING.most_residual))


def support_of(lattice: Lattice, table: Floats, team: Team) -> Support:
    return Support(*verify_links(lattice, table, TUNING.near, TUNING.bending, TUNING.check_reach, team))


def components_of(lattice: Lattice, table: Floats, team: Team) -> tuple[NDArray[np.int32], Support]:
    """Numbers the sets of matches that allies join, each by its first row. It fills the blank `lattice`."""
    rows, cells = lattice.best_of_each_cell(table)
    lattice.table[cells] = table[rows]
    row_in_cell = np.full(len(lattice.table) + 1, -1, np.int32)  # the last stands for no ally
    row_in_cell[cells] = rows
    support = support_of(lattice, table, team)
    return connected_components(row_in_cell[support.allies]), support
