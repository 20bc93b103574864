from collections.abc import Mapping, Sequence
from typing import TypeAlias

_Rows: TypeAlias = Mapping[str, Sequence[float]]

SUREST: int

def input_names() -> tuple[list[str], list[str], list[str]]: ...
def use_coefficients(real: _Rows, right: _Rows, among_others: _Rows, pair: _Rows) -> None: ...
