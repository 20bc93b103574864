from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from .postings import Postings
from .vocabulary import Vocabulary

MOST_NEAREST: int

def vote(
    vocabulary: Vocabulary,
    parts: Sequence[Postings],
    codes: NDArray[np.uint8],
    rows_and_angles: NDArray[np.int32],
    words: NDArray[np.int32],
    num_images: int,
    masks: dict[int, NDArray[np.uint8]],
    skipped: int,
    k: int,
    team: Team,
) -> tuple[NDArray[np.int64], NDArray[np.int32]]: ...
