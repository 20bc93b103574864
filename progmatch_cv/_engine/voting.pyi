import numpy as np
from numpy.typing import NDArray

from .matching import Matching
from .team import Team

class Poll:
    def __init__(self, matching: Matching, electorate: NDArray[np.int32]) -> None: ...
    def winners(
        self, seeds: NDArray[np.int32], team: Team
    ) -> tuple[NDArray[np.int32], NDArray[np.float32]]: ...
    def frame_errors(self, winners: NDArray[np.int32], maps: NDArray[np.float32]) -> tuple[float, float]: ...
