from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from .descriptors import Descriptors, Norm
from .index import Kernel

def finite_rows(descriptors: Descriptors) -> NDArray[np.bool_]: ...
def measure_places(
    query: Descriptors,
    norm: Norm,
    images: Sequence[Descriptors],
    places: NDArray[np.int32],
    kernel: Kernel,
    team: Team,
) -> tuple[NDArray[np.int32], NDArray[np.float32]]: ...
