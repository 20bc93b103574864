import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .neighbourhood import Neighbourhood

def fit_maps(links: NDArray[np.float32], around: Neighbourhood, map_error: float, team: Team) -> None: ...
