import numpy as np
from numpy.typing import NDArray

from .neighbours import Tree
from .search import Kernel

class Keypoints:
    tree: Tree
    size: int
    def __init__(
        self, tree: Tree, site: NDArray[np.int32], patches: NDArray[np.float32], log_size: NDArray[np.float32]
    ) -> None: ...

class Matching:
    query: Keypoints
    train: Keypoints
    num_searched: int
    num_matches: int
    num_fresh: int
    round: int
    gate: float
    has_angles: bool
    has_sizes: bool
    trusts_angles: bool
    trusts_sizes: bool
    def __init__(
        self,
        query: Keypoints,
        train: Keypoints,
        query_codes: NDArray[np.uint8],
        train_codes: NDArray[np.uint8],
        mask: NDArray[np.uint8] | None,
        one_to_one: bool,
        kernel: Kernel,
        binary: bool,
    ) -> None: ...
    def set_candidates(
        self,
        nearest: NDArray[np.int32],
        squares: NDArray[np.float32],
        least_square_to: NDArray[np.uint16],
        unit: float,
    ) -> None: ...
    def measure_descriptors(self) -> None: ...
    def result(self) -> tuple[NDArray[np.intp], NDArray[np.float32], NDArray[np.int32]]: ...
