import cv2
import numpy as np
from numpy.typing import NDArray

from .._engine.search.nearest_in_norm import Table
from .._matcher.request import Entries

LAYOUTS_ARE_KNOWN: bool

def read_keypoints(keypoints: tuple[object, ...]) -> NDArray[np.float64] | None: ...
def make_dmatches(
    query: NDArray[np.intp], train: NDArray[np.intp], image: NDArray[np.intp], distance: NDArray[np.float32]
) -> list[cv2.DMatch]: ...
def make_rows(
    leaders: Entries,
    table: Table,
    images: NDArray[np.intp],
    order: NDArray[np.intp] | None,
    k: int,
    penalty: float,
    farthest: float,
    compact: bool,
) -> list[list[cv2.DMatch]]: ...
