"""The tuning options, listed once, and the two presets."""

import difflib
import math
import numbers
from collections.abc import Callable
from dataclasses import field, make_dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, get_type_hints

import numpy as np

from .._opencv.errors import InputTypeError, InputValueError

Preset = Literal["default", "paper"]
Check = Callable[[str, Any], Any]

_LARGEST_INT = 2**31 - 1
_LARGEST_COST = 1e12  # sums of costs stay finite in float32


def _checked_preset(name: str, preset: object) -> str:
    if not isinstance(preset, str) or preset not in ("default", "paper"):
        raise InputValueError(f"{name} must be 'default' or 'paper', got {preset!r}")
    return preset


def checked_flag(name: str, value: object) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputTypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def checked_count(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputTypeError(f"{name} must be a whole number, got {value!r}")
    if not least <= value <= most:
        raise InputValueError(f"{name} must be from {least} to {most}, got {value}")
    return int(value)


def _checked_amount(name: str, value: object, largest: float = _LARGEST_COST) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a number, got {value!r}")
    if not 0 <= float(value) <= largest or math.isnan(value):
        raise InputValueError(f"{name} must be from 0 to {largest:g}, got {value}")
    return float(value)


def _count(least: int, most: int = _LARGEST_INT) -> Check:
    return lambda name, value: checked_count(name, value, least, most)


def _or_none(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


class _Option(NamedTuple):
    default: object
    paper: object
    check: Check


class OptionKeywords(TypedDict, total=False):
    """Every option: its type, its value in each preset, and its check."""

    #: Which terms the field has: "default", or "paper" for the method as printed.
    preset: Annotated[Preset, _Option("default", "paper", _checked_preset)]
    #: Use each train keypoint at most once.
    one_to_one: Annotated[bool, _Option(True, False, checked_flag)]
    #: Kappa: descriptor neighbours per keypoint. An edge's table grows with its square.
    num_candidates: Annotated[int, _Option(4, 15, _count(1, 64))]
    #: Lambda: the weight of the transfer error against the descriptor distance.
    pairwise_weight: Annotated[float, _Option(1.0, 0.1, _checked_amount)]
    #: Alpha: the cost of staying unmatched. Lower it for fewer, purer matches.
    unmatched_cost: Annotated[float, _Option(1.0, 0.5, _checked_amount)]
    #: Theta: a seed's nearest descriptor is nearer than this share of the second nearest.
    seed_ratio: Annotated[float, _Option(0.9, 0.9, partial(_checked_amount, largest=1.0))]
    #: r: how many seeds at most, best first. None takes all, so that small objects get some.
    max_seeds: Annotated[int | None, _Option(None, 100, _or_none(_count(1)))]
    #: K: the neighbours of each node, which are listed on the stack. The default preset gives its seeds more.
    num_neighbours: Annotated[int, _Option(4, 5, _count(1, 32))]
    #: Theta_seed: a candidate is admitted below this transfer error, in variances (paper: squared pixels).
    admission_threshold: Annotated[float, _Option(9.0, 80.0, _checked_amount)]
    #: False solves one field over all keypoints, the paper's non-progressive variant.
    progressive: Annotated[bool, _Option(True, True, checked_flag)]
    #: Sweeps of belief propagation in a round, if it has not converged sooner.
    max_iterations: Annotated[int, _Option(10, 100, _count(1))]
    #: Rounds of growth at most. None grows until it settles.
    max_rounds: Annotated[int | None, _Option(None, None, _or_none(_count(0)))]
    #: knnMatch and radiusMatch report descriptor distances with no penalty for rejected matches.
    plain_distances: Annotated[bool, _Option(False, False, checked_flag)]
    #: Match every image of a large collection, and not only a shortlist.
    exhaustive: Annotated[bool, _Option(False, False, checked_flag)]
    #: Threads for one call. None uses the available cores. The matches do not depend on it.
    num_threads: Annotated[int | None, _Option(None, None, _or_none(_count(1, 1024)))]


_HINTS = get_type_hints(OptionKeywords, include_extras=True)
_OPTIONS: dict[str, _Option] = {name: hint.__metadata__[0] for name, hint in _HINTS.items()}
OPTION_NAMES = tuple(_OPTIONS)


def _check_fields(options: object) -> None:
    for name, option in _OPTIONS.items():
        object.__setattr__(options, name, option.check(name, getattr(options, name)))


# Type checkers can read keywords only from a TypedDict, so the dataclass is made from that.
_Fields: Any = make_dataclass(
    "_Fields",
    [(name, _HINTS[name].__origin__, field(default=option.default)) for name, option in _OPTIONS.items()],
    namespace={"__post_init__": _check_fields},
    frozen=True,
    kw_only=True,
)


class MatchOptions(_Fields):  # type: ignore[misc]
    """Every option of a matcher, as a read-only attribute. The defaults are those of the default preset."""


_PRESETS = {
    "default": MatchOptions(),
    "paper": MatchOptions(**{name: option.paper for name, option in _OPTIONS.items()}),
}


def resolve_options(**keywords: Any) -> MatchOptions:
    """The chosen preset, with the other keywords in place of its values."""
    for name in keywords:
        if name not in OPTION_NAMES:
            similar = difflib.get_close_matches(
                name, (*OPTION_NAMES, "normType", "crossCheck"), n=1, cutoff=0.7
            )
            cure = f"Did you mean {similar[0]}?" if similar else f"The options are {', '.join(OPTION_NAMES)}."
            raise InputTypeError(f"{name} is not an option. {cure}")
    preset = _checked_preset("preset", keywords.pop("preset", "default"))
    return replace(_PRESETS[preset], **keywords) if keywords else _PRESETS[preset]
