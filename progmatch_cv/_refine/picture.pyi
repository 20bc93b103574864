from typing import Any

from numpy.typing import NDArray

class Picture:
    def __init__(self, array: NDArray[Any]) -> None: ...
