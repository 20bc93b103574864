"""What a matcher is constructed with."""

import functools
from dataclasses import asdict, dataclass
from typing import Any

from .._engine.search.descriptors import Norm
from .._inputs.norms import checked_norm, refuse_other_matchers_keywords
from .._inputs.options import MatchOptions, checked_flag, resolve_options
from .._opencv.errors import InputValueError


@dataclass(frozen=True)
class Settings:
    norm: Norm | None
    cross_check: bool
    options: MatchOptions

    def as_keywords(self) -> dict[str, Any]:
        """Plain values, from which `checked_settings` makes the same again."""
        norm = None if self.norm is None else int(self.norm)
        return {"normType": norm, "crossCheck": self.cross_check, **asdict(self.options)}


_PLAIN_TYPES = frozenset({type(None), bool, int, float, str})


def checked_settings(normType: object, crossCheck: object, **options: Any) -> Settings:
    # Scripts make a matcher for each frame, and checking its options takes a tenth as long as a small match.
    are_plain = _PLAIN_TYPES.issuperset(map(type, (normType, crossCheck, *options.values())))
    return (_recent_settings if are_plain else _new_settings)(normType, crossCheck, **options)


def _new_settings(normType: object, crossCheck: object, **options: Any) -> Settings:
    refuse_other_matchers_keywords(options)
    norm, cross_check = checked_norm(normType), checked_flag("crossCheck", crossCheck)
    if cross_check:
        options.setdefault("one_to_one", True)
    chosen = resolve_options(**options)
    if cross_check and not chosen.one_to_one:
        raise InputValueError("crossCheck=True asks for one-to-one matches. Remove it or one_to_one=False.")
    return Settings(norm, cross_check, chosen)


_recent_settings = functools.lru_cache(typed=True)(_new_settings)
