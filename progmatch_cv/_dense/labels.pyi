from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .._refine.picture import Picture
from .lattice import Lattice
from .table import Floats

CORNER_WIDTH: int

class Images:
    def __init__(
        self, firsts: Sequence[Picture], seconds: Sequence[Picture], limits: dict[str, Any]
    ) -> None: ...

def confirm_links(images: Images, links: Floats, team: Team) -> Floats: ...
def choose_labels(
    images: Images, lattice: Lattice, corners: Floats, cells: NDArray[np.int32], reach: int, team: Team
) -> Floats: ...
