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
    def __init__(self, rows: NDArray[np.uint8], metric: int, kernel: Kernel, team: Team) -> None: ...
    def top_k(
        self, queries: NDArray[np.uint8], k: int, mask: NDArray[np.uint8] | None, team: Team
    ) -> tuple[NDArray[np.int32], NDArray[np.float32]]: ...

def finite_rows(rows: NDArray[np.float32]) -> NDArray[np.bool_]: ...
def supported_kernels() -> list[Kernel]: ...
def encode(
    rows: NDArray[np.float32],
    take_root: bool,
    centre: NDArray[np.float32],
    scale: float,
    kernel: Kernel,
    team: Team,
) -> NDArray[np.uint8]: ...
def float_distances(
    first: NDArray[np.float32], second: NDArray[np.float32], pairs: NDArray[np.intp], squared: bool
) -> NDArray[np.float64]: ...
def code_distances(
    first: NDArray[np.uint8], second: NDArray[np.uint8], pairs: NDArray[np.intp], metric: int, kernel: Kernel
) -> NDArray[np.float64]: ...
