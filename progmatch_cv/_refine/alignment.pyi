import numpy as np
from numpy.typing import NDArray

from .job import Team
from .picture import Picture

_Floats = NDArray[np.float32]

def align_patches(
    first: Picture, second: Picture, starts: _Floats, spacings: _Floats, team: Team
) -> tuple[_Floats, _Floats, _Floats]: ...
