import numpy as np
from numpy.typing import NDArray

class Neighbourhood:
    def __init__(self, links: NDArray[np.float32], grain: float) -> None: ...
