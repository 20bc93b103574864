import numpy as np
from numpy.typing import NDArray

from ..hardware.arena import Arena
from ..hardware.team import Team

CODES: int
BITS: int
FLOATS_L1: int
FLOATS_L2: int
ROW_ALIGNMENT: int

class Kernel:
    @property
    def name(self) -> str: ...

class Index:
    arena: Arena
    def __init__(
        self, rows: NDArray[np.uint8], metric: int, kernel: Kernel, team: Team, basis: Index | None = None
    ) -> None: ...
    def strongest_rows(self, codes: NDArray[np.uint8], step: int) -> tuple[NDArray[np.uint8], float]: ...
    def top_k(
        self, queries: NDArray[np.uint8], k: int, mask: NDArray[np.uint8] | None, team: Team
    ) -> tuple[NDArray[np.int32], NDArray[np.float32]]: ...

def supported_kernels() -> list[Kernel]: ...
