from ..hardware.team import Team
from .index import Kernel
from .rows import Rows

SIFT_WIDTH: int

class Coding:
    def __init__(self, train: Rows, as_printed: bool, kernel: Kernel) -> None: ...
    def encode(self, rows: Rows, kernel: Kernel, team: Team) -> Rows: ...
