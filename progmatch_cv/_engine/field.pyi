from .matching import Matching
from .team import Team

class Field:
    def __init__(
        self,
        matching: Matching,
        max_labels: int,
        num_neighbours: int,
        weight: float,
        floor: float = 0,
        slack: float = 0,
    ) -> None: ...
    def solve(self, max_iterations: int, team: Team) -> None: ...
