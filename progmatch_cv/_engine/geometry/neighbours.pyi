import numpy as np
from numpy.typing import NDArray

def nearest_rows(
    x: NDArray[np.float32],
    y: NDArray[np.float32],
    is_member: NDArray[np.bool_],
    places: NDArray[np.float64],
    k: int,
    has_avx2: bool | None,
) -> list[list[int]]: ...
