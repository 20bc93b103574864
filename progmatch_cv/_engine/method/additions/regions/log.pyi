from typing import Any

STAGES: tuple[str, ...]

class Log(list[dict[str, Any]]):
    present: frozenset[tuple[int, int]]
