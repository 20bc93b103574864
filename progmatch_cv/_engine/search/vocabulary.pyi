import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from .descriptors import Descriptors, Norm
from .index import Kernel

class Vocabulary:
    size: int
    width: int
    is_binary: bool
    is_restored: bool
    saved: tuple[int, NDArray[np.uint8]]
    def __init__(
        self,
        sample: Descriptors,
        norm: Norm,
        size: int,
        kernel: Kernel,
        team: Team,
        known: tuple[int, NDArray[np.uint8]] | None = None,
    ) -> None: ...
    def encode(
        self, descriptors: Descriptors, team: Team
    ) -> tuple[NDArray[np.uint8], NDArray[np.int32], float]: ...
    def nearest_words(self, codes: NDArray[np.uint8], count: int, team: Team) -> NDArray[np.int32]: ...
    def home_words(self, codes: NDArray[np.uint8], team: Team) -> NDArray[np.int32]: ...
