import numpy as np
from numpy.typing import NDArray

from ..hardware.arena import Arena

class Layout:
    arena: Arena
    size: int
    scale: float
    def __init__(
        self, frames: NDArray[np.float64], usable: NDArray[np.uint8] | None, as_printed: bool
    ) -> None: ...
    def kept_rows(self) -> list[int]: ...
