import numpy as np
from numpy.typing import NDArray

from .job import Team

def predict(links: NDArray[np.float32], anchors: NDArray[np.float32], team: Team) -> NDArray[np.float32]: ...
