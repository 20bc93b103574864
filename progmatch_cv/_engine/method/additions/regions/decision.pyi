from collections.abc import Mapping, Sequence

SUREST: int

def input_names() -> tuple[list[str], list[str]]: ...
def use_coefficients(
    alone: Mapping[str, Sequence[float]], among_others: Mapping[str, Sequence[float]]
) -> None: ...
