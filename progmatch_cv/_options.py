"""The tuning options, defined once, and the two presets."""

import difflib
import math
import numbers
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypedDict

import numpy as np

from ._errors import InputTypeError, InputValueError

Preset = Literal["default", "paper"]


@dataclass(frozen=True, kw_only=True)
class MatchOptions:
    """Every option of a matcher. The values here are those of the default preset."""

    #: Which terms the field has: "default", or "paper" for the method as printed.
    preset: Preset = "default"
    #: Use each train keypoint at most once.
    one_to_one: bool = True
    #: Kappa: descriptor neighbours per keypoint.
    num_candidates: int = 4
    #: Lambda: the weight of the transfer error against the descriptor distance.
    pairwise_weight: float = 1.0
    #: Alpha: the cost of staying unmatched. Lower it for fewer, purer matches.
    unmatched_cost: float = 1.0
    #: Theta: a seed's nearest descriptor is nearer than this share of the second nearest.
    seed_ratio: float = 0.9
    #: r: how many seeds at most, best first. None takes all, so that small objects get some.
    max_seeds: int | None = None
    #: K: the neighbours of each node in the graph. The default preset gives its seeds more.
    num_neighbours: int = 4
    #: Theta_seed: a candidate is admitted below this transfer error, in variances (paper: squared pixels).
    admission_threshold: float = 9.0
    #: False solves one field over all keypoints, the paper's non-progressive variant.
    progressive: bool = True
    #: Sweeps of belief propagation in a round, if it has not converged sooner.
    max_iterations: int = 10
    #: Rounds of growth at most. None grows until it settles.
    max_rounds: int | None = None
    #: knnMatch and radiusMatch report descriptor distances with no penalty for rejected matches.
    plain_distances: bool = False
    #: Threads for one call. None uses the available cores. The matches do not depend on it.
    num_threads: int | None = None

    def __post_init__(self) -> None:
        _check_preset(self.preset)
        for name in _FLAGS:
            object.__setattr__(self, name, checked_flag(name, getattr(self, name)))
        for name, (least, most) in _COUNTS.items():
            value = getattr(self, name)
            if value is not None or name not in _OPTIONAL:
                object.__setattr__(self, name, checked_count(name, value, least, most))
        for name, largest in _AMOUNTS.items():
            object.__setattr__(self, name, _checked_amount(name, getattr(self, name), largest))


class OptionKeywords(TypedDict, total=False):
    """MatchOptions as keyword arguments, for editors and type checkers."""

    preset: Preset
    one_to_one: bool
    num_candidates: int
    pairwise_weight: float
    unmatched_cost: float
    seed_ratio: float
    max_seeds: int | None
    num_neighbours: int
    admission_threshold: float
    progressive: bool
    max_iterations: int
    max_rounds: int | None
    plain_distances: bool
    num_threads: int | None


_FLAGS = ("one_to_one", "progressive", "plain_distances")
_OPTIONAL = ("max_seeds", "max_rounds", "num_threads")
_LARGEST_INT = 2**31 - 1
_COUNTS = {
    "num_candidates": (1, 64),  # an edge's table grows with its square
    "num_neighbours": (1, 32),  # they are listed on the stack
    "max_seeds": (1, _LARGEST_INT),
    "max_iterations": (1, _LARGEST_INT),
    "max_rounds": (0, _LARGEST_INT),
    "num_threads": (1, 1024),
}
_LARGEST_COST = 1e12  # sums of costs stay finite in float32
_AMOUNTS = {
    "pairwise_weight": _LARGEST_COST,
    "unmatched_cost": _LARGEST_COST,
    "admission_threshold": _LARGEST_COST,
    "seed_ratio": 1.0,
}


def _check_preset(preset: object) -> None:
    if not isinstance(preset, str) or preset not in ("default", "paper"):
        raise InputValueError(f"preset must be 'default' or 'paper', got {preset!r}")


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


def _checked_amount(name: str, value: object, largest: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a number, got {value!r}")
    if not 0 <= float(value) <= largest or math.isnan(value):
        raise InputValueError(f"{name} must be from 0 to {largest:g}, got {value}")
    return float(value)


_PRESETS = {
    "default": MatchOptions(),
    "paper": MatchOptions(
        preset="paper",
        one_to_one=False,
        num_candidates=15,
        pairwise_weight=0.1,
        unmatched_cost=0.5,
        seed_ratio=0.9,
        max_seeds=100,
        num_neighbours=5,
        admission_threshold=80,
        max_iterations=100,
    ),
}
OPTION_NAMES = tuple(field.name for field in fields(MatchOptions))


def resolve_options(**keywords: Any) -> MatchOptions:
    """The chosen preset, with the other keywords in place of its values."""
    for name in keywords:
        if name not in OPTION_NAMES:
            similar = difflib.get_close_matches(
                name, (*OPTION_NAMES, "normType", "crossCheck"), n=1, cutoff=0.7
            )
            cure = f"Did you mean {similar[0]}?" if similar else f"The options are {', '.join(OPTION_NAMES)}."
            raise InputTypeError(f"{name} is not an option. {cure}")
    preset = keywords.pop("preset", "default")
    _check_preset(preset)
    return replace(_PRESETS[preset], **keywords) if keywords else _PRESETS[preset]
