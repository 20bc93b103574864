import numpy as np
from numpy.typing import NDArray

def beliefs_of(
    unary: list[NDArray[np.float32]], tables: dict[tuple[int, int], NDArray[np.float32]], max_iterations: int
) -> list[list[float]]: ...
