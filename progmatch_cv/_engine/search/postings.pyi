from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Postings:
    count: int
    longest: int
    def lengths(self) -> NDArray[np.int32]: ...
    def write_words(self, first_rows: NDArray[np.intp], words: NDArray[np.int32]) -> None: ...

def with_angles(rows: NDArray[np.int32], frames: NDArray[np.float64]) -> NDArray[np.int32]: ...
def filed(
    codes: NDArray[np.uint8],
    images: NDArray[np.int32],
    rows_and_angles: NDArray[np.int32],
    words: NDArray[np.int32],
    num_words: int,
) -> Postings: ...
def merged(parts: Sequence[Postings]) -> Postings: ...
