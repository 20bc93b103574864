import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from .index import Kernel

def rank_rows(
    query: NDArray[np.uint8],
    train: NDArray[np.uint8],
    nearest: NDArray[np.int32],
    metric: int,
    take_root: bool,
    kernel: Kernel,
    team: Team,
) -> NDArray[np.float32]: ...
def survey_rows(rows: NDArray[np.float32]) -> tuple[NDArray[np.uint8], float]: ...
