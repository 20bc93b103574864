import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .neighbourhood import Neighbourhood

def predict_links(
    links: NDArray[np.float32], around: Neighbourhood, team: Team
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]: ...
