import numpy as np
from numpy.typing import NDArray

def nearest_rows(
    x: NDArray[np.float32],
    y: NDArray[np.float32],
    is_member: NDArray[np.bool_],
    at_x: float,
    at_y: float,
    k: int,
) -> list[int]: ...
