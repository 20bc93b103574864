from collections.abc import Iterable
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from .._inputs.options import MatchOptions
from .image import Image
from .search.index import Kernel

class RegionRow(TypedDict):
    stage: str
    kept: bool
    odds: float
    least_odds: float
    measurements: dict[str, float]
    standing: dict[str, float]
    pairs: list[tuple[int, int]]

class Workbench:
    def __init__(
        self,
        query: Image,
        train: Image,
        mask: NDArray[np.uint8] | None,
        options: MatchOptions,
        kernel: Kernel,
    ) -> None: ...
    def region_table(self) -> list[RegionRow]: ...
    def distinctness(self, query_row: int, train_row: int) -> float: ...
    def verify(self, pairs: Iterable[tuple[int, int]], threshold: float) -> dict[int, float]: ...
    def evidence(self) -> dict[int, float]: ...
    def reject_regions(self, stage: str) -> list[RegionRow]: ...
    def local_maps(self) -> dict[int, NDArray[np.float64]]: ...

def odds_of(measurements: dict[str, float], standing: dict[str, float]) -> tuple[dict[str, float], float]: ...
def rigid_model_of(points: NDArray[Any], threshold: float) -> tuple[str, NDArray[np.float64]] | None: ...
