import numpy as np
from numpy.typing import NDArray

class Tree:
    size: int
    row: memoryview
    def __init__(self, points: NDArray[np.float32]) -> None: ...

def find_sites(tree: Tree, radius: float) -> NDArray[np.int32]: ...
def nearest_rows(tree: Tree, is_member: NDArray[np.uint8], x: float, y: float, k: int) -> list[int]: ...
