import numpy as np
from numpy.typing import NDArray

from .._engine.hardware.team import Team
from .picture import Picture

_Floats = NDArray[np.float32]

def align_links(
    first: Picture, second: Picture, links: _Floats, starts: _Floats, grain: float, spacing: float, team: Team
) -> _Floats: ...
