import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .lattice import Lattice
from .table import Floats

def verify_links(
    lattice: Lattice, links: Floats, near: float, bending: float, reach: int, team: Team
) -> tuple[Floats, Floats, Floats, NDArray[np.int32]]: ...
def connected_components(edges: NDArray[np.int32]) -> NDArray[np.int32]: ...
