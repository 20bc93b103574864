"""The verdict on a doubtful pair: collects what the further search finds on the examples, and fits it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from progmatch_cv._matcher.regions import region_table

from .examples import Example
from .models import CORROBORATION, COSTS, SIGNS, as_targets, looked_up, threshold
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
    """A related pair counts as far as its matches are correct."""
    inputs = {name: np.float32([doubt.inputs[name] for doubt in doubts]) for name in CORROBORATION}
    _, is_related, shares, kinds, _ = map(np.array, zip(*doubts, strict=True))
    weights = np.where(is_related, as_targets(shares), 1) * looked_up(COSTS, kinds)
    model = fit(Samples(inputs, is_related, weights), SIGNS)
    # Chance gives binary descriptors higher odds than floats, so each kind gets its own threshold.
    odds, is_unrelated = predict(model, inputs), kinds == "unrelated photographs"
    floats, bits = (
        threshold(odds[rows], rows, recipe.false_alarm_rate * num_unrelated / 2)
        for rows in (np.flatnonzero(is_unrelated & (inputs["is_binary"] == kind)) for kind in (0, 1))
    )
    return rounded(
        model | {"bias": [model["bias"][0] - floats], "is_binary": [model["is_binary"][0] + floats - bits]}
    )
