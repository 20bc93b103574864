from collections.abc import Callable
from typing import TypeVar

from .team import Team

_Argument = TypeVar("_Argument")
_Result = TypeVar("_Result")

def map_on_team(
    function: Callable[[_Argument], _Result], arguments: list[_Argument], team: Team
) -> list[_Result]: ...
