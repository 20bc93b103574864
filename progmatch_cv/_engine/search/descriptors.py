"""Descriptor arrays, and the norms that compare them."""

import enum
from typing import Any

from numpy.typing import NDArray

Descriptors = NDArray[Any]  # C-contiguous (N, D), of uint8 or float32


class Norm(enum.IntEnum):
    """The five norms, numbered as in cv2."""

    L1 = 2
    L2 = 4
    L2SQR = 5
    HAMMING = 6
    HAMMING2 = 7

    def __init__(self, number: int) -> None:
        self.is_binary = number >= 6
