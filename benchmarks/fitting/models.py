"""The models of regions/decision.pyx: their inputs, the weight of each verdict, and the threshold."""

from typing import NamedTuple

import numpy as np

from progmatch_cv._app import UserError
from progmatch_cv._engine.method.additions.regions.decision import SUREST, input_names

from .networks import DIGITS, Coefficients, Samples, averaged, fit, predict
from .recipe import Recipe
from .verdicts import Verdicts

MEASUREMENTS, STANDING, CORROBORATION = input_names()
# This model is linear, as a network raised more false alarms on the scenes set aside.
REAL_INPUTS = [
    *(
        "log_witnesses",
        "fewness",
        "largeness",
        "log_dependence",
        "log_distinctness",
        "proved_share",
        "uniqueness",
    ),
    *("distance", "distance_over_rival", "unlikeness", "agreement", "inliers", "turn_fit", "zoom_fit"),
    *("map_spread", "log_zoom", "shrinking", "slant", "width_in_train"),
    *("train_density", "matched_share", "seed_share", "crowding", "train_site_share"),
    *("log_query_count", "log_train_count", "log_allowed_share", "rival_distance", "is_binary"),
]
RIGHT_INPUTS = [
    *(
        "log_witnesses",
        "log_dependence",
        "log_evidence",
        "log_exclusive",
        "proved_share",
        "distance_over_rival",
    ),
    *("uniqueness", "agreement", "slant", "shrinking", "log_length", "seed_share"),
    *(
        "log_query_count",
        "log_allowed_share",
        "rival_distance",
        "is_binary",
        "is_grid",
        "is_along_lines",
        "is_seeded",
    ),
]
AMONG_OTHERS_INPUTS = [
    *("log_witnesses", "log_dependence", "log_exclusive", "proved_share", "uniqueness", "agreement", "slant"),
    *("log_query_count", "rival_distance", "is_binary", "is_along_lines", "is_seeded"),
    *STANDING,
]
RAISING = [
    *("better_way", "worse_way", "together"),
    *("log_evidence", "log_exclusive", "log_distinctness", "proved_share", "train_site_share"),
    *(
        "turn_fit",
        "zoom_fit",
        "agreement",
        "real",
        "right",
        "best_real",
        "relative_exclusive",
        "relative_density",
    ),
]
LOWERING = [
    "distance",
    "crowding",
    "fewness",
    "shrinking",
    "covered_in_query",
    "covered_in_train",
    "departure",
]
SIGNS = dict.fromkeys(RAISING, 1) | dict.fromkeys(LOWERING, -1)
# One network's fit turns on its start. The mean of several does so far less, and leaves nothing to pick.
MEMBERS, HIDDEN_UNITS = 4, 6

# A region is wrong below the first share of correct matches, and right above the second.
WRONG_SHARE, RIGHT_SHARE = 0.2, 0.7
# Kinds of example count this much. Alike patterns truly share letters and corners, so they only lean against.
KIND_WEIGHTS = {
    **{"photographs": 1, "moving": 5, "rendered": 0.2, "ridges": 0.2, "repeats": 1.2},
    **{"unrelated photographs": 0.5, "unrelated pieces": 0.5, "alike patterns": 0.1},
}
# What a missed pair or a false alarm costs. Ridges are few, and have the least to show.
COSTS = {
    **{"photographs": 1, "moving": 1, "rendered": 1, "repeats": 1, "ridges": 6},
    **{"unrelated photographs": 5, "unrelated pieces": 1, "alike patterns": 0.02},
}
# A mistake at an early stage may yet be mended.
STAGE_WEIGHTS = {"seeded": 0.5, "growing": 0.7, "grown": 1, "modelled": 3}
TAIL = 20  # The highest odds of so many unrelated pairs show how fast higher ones get rarer.


class Models(NamedTuple):
    real: Coefficients
    right: Coefficients
    among_others: Coefficients
    pair: Coefficients


def undecided() -> Models:
    """These give every region and pair even odds, so they keep all."""
    lists = REAL_INPUTS, RIGHT_INPUTS, AMONG_OTHERS_INPUTS, CORROBORATION
    return Models(*({"bias": [0.0], **{name: [0.0] for name in names}, "output": []} for names in lists))


def fit_models(verdicts: Verdicts, num_unrelated: float, recipe: Recipe) -> Models:
    """The verdicts are those of so many unrelated pairs of photographs, among others.

    The model of a doubtful pair is left undecided, for doubts.py to fit.
    """
    inputs = dict(
        zip(MEASUREMENTS + STANDING, np.c_[verdicts.measurements, verdicts.standing].T, strict=True)
    )
    targets = as_targets(verdicts.correct_share)
    weights = (
        verdicts.weight * looked_up(KIND_WEIGHTS, verdicts.kind) * looked_up(STAGE_WEIGHTS, verdicts.stage)
    )
    # The verdict on a pair falls after its first growth, and before any search along epipolar lines.
    decides = (verdicts.stage != "seeded") & (inputs["is_along_lines"] == 0)
    against_chance = weights_against_chance(
        verdicts, targets, decides * targets * np.exp(2 * inputs["log_evidence"])
    )
    unrelated = decides & (verdicts.kind == "unrelated photographs")
    real = fit(Samples(only(REAL_INPUTS, inputs), verdicts.is_related, decides * against_chance), SIGNS)
    allowed = recipe.false_alarm_rate * num_unrelated
    least = threshold(predict(real, inputs)[unrelated], verdicts.pair[unrelated], allowed)
    real["bias"] = [round(real["bias"][0] - least, DIGITS)]

    right = fit(Samples(only(RIGHT_INPUTS, inputs), targets, weights), SIGNS)
    for name, model in (("real", real), ("right", right)):
        inputs[name] = np.clip(predict(model, inputs), -SUREST, SUREST)
    samples = Samples(only(AMONG_OTHERS_INPUTS, inputs), targets, weights)
    members = [fit(samples, SIGNS, HIDDEN_UNITS, [recipe.seed, member]) for member in range(MEMBERS)]
    return Models(real, right, averaged(members), undecided().pair)


def as_targets(correct_shares: np.ndarray) -> np.ndarray:
    return np.clip((correct_shares - WRONG_SHARE) / (RIGHT_SHARE - WRONG_SHARE), 0, 1)


def only(names: list[str], inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: inputs[name] for name in names}


def looked_up(values: dict[str, float], keys: np.ndarray) -> np.ndarray:
    return np.array([values.get(key, 0) for key in keys.tolist()])


def weights_against_chance(verdicts: Verdicts, targets: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """A related pair is found if its strongest region is, and an unrelated one is a false alarm if any is."""
    pair = np.unique(verdicts.pair, return_inverse=True)[1]
    share = targets * strength / np.maximum(np.bincount(pair, strength)[pair], 1e-9)
    return np.where(verdicts.is_related, share, 1) * looked_up(COSTS, verdicts.kind)


def threshold(odds: np.ndarray, pairs: np.ndarray, allowed: float) -> float:
    """The odds that so many pairs are expected to pass. It may be under one, so a tail is fitted."""
    names, pair = np.unique(pairs, return_inverse=True)
    if len(names) < 2:
        raise UserError("too few unrelated pairs had any region to set a threshold by: give more photographs")
    highest = np.full(len(names), -np.inf)
    np.maximum.at(highest, pair, odds)
    *tail, base = np.sort(highest)[::-1][: TAIL + 1]
    return float(base + (np.mean(tail) - base) * np.log(len(tail) / allowed))
