from collections.abc import Iterable
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

from .._inputs.options import MatchOptions
from .image import Image
from .search.index import Kernel

_Pairs: TypeAlias = Iterable[tuple[int, int]]

class Change(TypedDict):
    stage: str
    kept: bool
    pairs: list[tuple[int, int]]

class Verdict(Change):
    odds: float
    least_odds: float
    measurements: dict[str, float]
    standing: dict[str, float]
    proved: list[tuple[int, int]]

class Workbench:
    def __init__(
        self,
        query: Image,
        train: Image,
        mask: NDArray[np.uint8] | None,
        options: MatchOptions,
        kernel: Kernel,
    ) -> None: ...
    def region_table(self, hard_search: bool = True) -> list[Change | Verdict]: ...
    def reach(self) -> float: ...
    def distinctness(self, query_row: int, train_row: int) -> float: ...
    def verify(self, pairs: _Pairs, threshold: float) -> dict[int, float]: ...
    def evidence(self) -> dict[int, float]: ...
    def reject_regions(self, stage: str) -> list[Verdict]: ...
    def recover(self, homography: NDArray[Any], tolerance: float) -> set[int]: ...
    def is_hard(self, real: float, score: float, is_flat: bool) -> bool: ...
    def merge_both_ways(
        self, forward_pairs: _Pairs, forward_score: float, backward_pairs: _Pairs, backward_score: float
    ) -> tuple[set[tuple[int, int]], float]: ...
    def search_further(self) -> set[int]: ...
    def local_maps(self) -> dict[int, NDArray[np.float64]]: ...

def odds_of(
    measurements: dict[str, float], standing: dict[str, float], corroboration: dict[str, float]
) -> tuple[dict[str, float], float, float]: ...
def rigid_model_of(points: NDArray[Any], threshold: float) -> tuple[str, NDArray[np.float64]] | None: ...
