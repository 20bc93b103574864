"""The verdict on a doubtful pair: collects what the further search finds on the examples, and fits it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from progmatch_cv._matcher.regions import region_table

from .examples import Example
from .models import CORROBORATION, COSTS, SIGNS, TAIL, as_targets, looked_up, undecided
from .networks import Coefficients, Samples, fit, predict, rounded
from .recipe import Recipe
from .verdicts import correct_shares


class Doubt(NamedTuple):
    inputs: dict[str, float]
    is_related: bool
    correct_share: float
    kind: str
    scenes: frozenset[str]


def collect_doubts(examples: Iterable[Example]) -> tuple[list[Doubt], int]:
    """Also returns the number of unrelated pairs of photographs that were open to the further search."""
    doubts, unrelated = [], 0
    for example in examples:
        if example.window is not None or not example.one_to_one:
            continue
        unrelated += example.kind == "unrelated photographs"
        for row in region_table(*example.arrays(), num_threads=1):
            if row["stage"] == "pair":
                doubts.append(doubt_of(example, row))
    return doubts, unrelated


def doubt_of(example: Example, row: dict) -> Doubt:
    is_related = example.judge is not None
    share = correct_shares(example, [row], np.array([len(row["pairs"])]))[0] if is_related else 0
    scenes = frozenset(f"{example.query.scene}+{example.train.scene}".split("+"))
    return Doubt(row["corroboration"], is_related, np.nan_to_num(share), example.kind, scenes)


def fit_pair(doubts: list[Doubt], num_unrelated: float, recipe: Recipe) -> Coefficients:
    """A related pair counts as far as its matches are correct. With few examples, the better way decides."""
    if sum(doubt.kind == "unrelated photographs" for doubt in doubts) <= TAIL:
        return undecided().pair | {"better_way": [1.0]}
    inputs = {name: np.float32([doubt.inputs[name] for doubt in doubts]) for name in CORROBORATION}
    _, is_related, shares, kinds, _ = map(np.array, zip(*doubts, strict=True))
    weights = np.where(is_related, as_targets(shares), 1) * looked_up(COSTS, kinds)
    model = fit(Samples(inputs, is_related, weights), SIGNS)
    return with_thresholds(
        model, inputs, kinds == "unrelated photographs", recipe.doubtful_alarm_rate * num_unrelated
    )


def with_thresholds(
    model: Coefficients, inputs: dict[str, np.ndarray], is_unrelated: np.ndarray, allowed: float
) -> Coefficients:
    """Chance gives each kind of descriptor other odds. So each gets an even share of the false alarms.

    A kind that the examples hardly have keeps the threshold of all together.
    """
    odds, is_binary = predict(model, inputs), inputs["is_binary"] > 0
    reaches = inputs["has_reach"] > 0
    kinds = [np.flatnonzero(is_unrelated & kind) for kind in (~is_binary & ~reaches, is_binary, reaches)]
    plain, binary, reaching = (
        least_odds(odds[rows], allowed / len(kinds))
        if len(rows) > TAIL
        else least_odds(odds[is_unrelated], allowed)
        for rows in kinds
    )
    shifts = {"bias": plain, "is_binary": binary - plain, "has_reach": reaching - plain}
    return rounded(model | {name: [model[name][0] - shift] for name, shift in shifts.items()})


def least_odds(odds: np.ndarray, allowed: float) -> float:
    """The odds that so many of these unrelated pairs are expected to pass.

    By the meaning of log odds, chance gets rarer by a factor of e for each unit. A slope that is fitted
    to the highest few of one kind turns on the one or two look-alikes among them.
    """
    return float(np.sort(odds)[-TAIL - 1] + np.log(TAIL / allowed))
