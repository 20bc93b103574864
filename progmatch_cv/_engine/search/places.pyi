import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from .descriptors import Descriptors, Norm
from .index import Kernel

def sort_places(
    query: Descriptors,
    norm: Norm,
    addresses: NDArray[np.uintp],
    places: NDArray[np.int32],
    kernel: Kernel,
    team: Team,
) -> NDArray[np.float32]: ...
