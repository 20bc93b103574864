import numpy as np
from numpy.typing import NDArray

from .hardware.team import Team
from .search.descriptors import Descriptors, Norm

class Image:
    size: int
    num_rows: int
    longest_squared: float
    rows: NDArray[np.intp] | None
    def __init__(
        self,
        frames: NDArray[np.float64],
        descriptors: Descriptors,
        norm: Norm,
        preset: str,
        team: Team | None = None,
    ) -> None: ...
    @property
    def nbytes(self) -> int: ...
