import cv2
import numpy as np
from numpy.typing import NDArray

LAYOUTS_ARE_KNOWN: bool

def read_keypoints(keypoints: tuple[object, ...]) -> NDArray[np.float64] | None: ...
def make_dmatches(
    query: NDArray[np.intp], train: NDArray[np.intp], image: NDArray[np.intp], distance: NDArray[np.float32]
) -> list[cv2.DMatch]: ...
