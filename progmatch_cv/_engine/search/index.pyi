import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from .allowed import Allowed
from .rows import Rows

class Kernel:
    @property
    def name(self) -> str: ...

class Index:
    def __init__(
        self, rows: Rows, kernel: Kernel, team: Team, basis: Index | None = None, queries: Rows | None = None
    ) -> None: ...
    def top_k(
        self, queries: Rows, k: int, allowed: Allowed, team: Team
    ) -> tuple[NDArray[np.int32], NDArray[np.float32]]: ...

def supported_kernels() -> list[Kernel]: ...
