from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from .index import Kernel

SIFT_WIDTH: int

class ByteCoding:
    take_root: bool
    metric: int
    unit: float
    def __init__(self, train: NDArray[np.float32], kernel: Kernel) -> None: ...
    def encode(self, descriptors: NDArray[Any], kernel: Kernel, team: Team) -> NDArray[np.uint8]: ...
