"""Collects the regions that the matcher meets on the examples, and fits the two networks to them."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from progmatch_cv._engine.method.additions.regions.decision import SUREST, input_names
from progmatch_cv._matcher.regions import region_table

from .examples import Example
from .networks import Coefficients, Samples, fit, predict

MEASUREMENTS, STANDING = input_names()
HIDDEN_ALONE, HIDDEN_AMONG_OTHERS = 10, 12
RAISING = [
    *("log_evidence", "log_exclusive", "log_proof", "best_proof", "nearest_share", "train_site_share"),
    *("turn_fit", "zoom_fit", "position_fit", "agreement"),
    *("real", "right", "best_real", "relative_exclusive", "relative_density"),
]
LOWERING = ["distance", "shrinking", "covered_in_query", "covered_in_train", "departure"]
SIGNS = dict.fromkeys(RAISING, 1) | dict.fromkeys(LOWERING, -1)
# A region is wrong below the first share of correct matches, and right above the second.
WRONG_SHARE, RIGHT_SHARE = 0.2, 0.7
# Kinds of example count this much. Alike patterns truly share letters and corners, so they only lean against.
KIND_WEIGHTS = {"photographs": 1, "moving": 5, "rendered": 0.25, "repeats": 1.2, "alike patterns": 0.1}
FALSE_ALARM_COST = 5  # A false alarm between photographs counts as so many missed pairs.
UNRELATED_WEIGHT = 0.5
# A mistake at an early stage may yet be mended.
STAGE_WEIGHTS = {"seeded": 0.5, "growing": 0.7, "grown": 1, "modelled": 3}
MOST_SEEDED = (
    6  # A pair gives at most so many regions that have not grown, with their weight raised to match.
)


@dataclass(frozen=True)
class Regions:
    """A row for each verdict."""

    measurements: np.ndarray
    standing: np.ndarray
    correct_share: np.ndarray
    weight: np.ndarray
    is_related: np.ndarray
    pair: np.ndarray
    kind: np.ndarray
    scenes: np.ndarray  # (N, 2)

    def take(self, rows: np.ndarray) -> "Regions":
        return Regions(*(getattr(self, field.name)[rows] for field in fields(self)))


def collect(examples: Iterable[Example]) -> Regions:
    rows, random = [], np.random.default_rng(0)
    for number, example in enumerate(examples):
        table = region_table(*example.arrays(), mask=example.mask(), one_to_one=example.one_to_one)
        if not table:
            continue
        sizes = np.array([len(row["pairs"]) for row in table])
        shares = np.zeros(len(table))
        if example.judge:
            query, train = np.concatenate([row["pairs"] for row in table]).T
            correct = example.judge(example.query.frames[query, :2], example.train.frames[train, :2])
            starts = np.cumsum(sizes) - sizes
            known = np.add.reduceat(np.isfinite(correct), starts, dtype=float)
            shares = np.where(
                2 * known > sizes,
                np.add.reduceat(np.nan_to_num(correct), starts) / np.maximum(known, 1),
                np.nan,
            )
        weights = np.sqrt(sizes / max(sizes.max(), 1 if example.judge else 20)) * KIND_WEIGHTS.get(
            example.kind, UNRELATED_WEIGHT
        )
        weights *= [STAGE_WEIGHTS[row["stage"]] for row in table]
        is_seeded = np.array([row["stage"] == "seeded" for row in table])
        chance = np.where(is_seeded, np.minimum(1, MOST_SEEDED * sizes / max(1, sizes[is_seeded].sum())), 1)
        scenes = example.query.scene, example.train.scene
        for k in np.flatnonzero(np.isfinite(shares) & (random.random(len(table)) < chance)):
            inputs = (
                np.fromiter(table[k][part].values(), np.float32) for part in ("measurements", "standing")
            )
            rows.append(
                (
                    *inputs,
                    shares[k],
                    weights[k] / chance[k],
                    bool(example.judge),
                    number,
                    example.kind,
                    scenes,
                )
            )
    return Regions(*map(np.array, zip(*rows, strict=True)))


def fit_networks(regions: Regions) -> tuple[Coefficients, Coefficients]:
    right = np.clip((regions.correct_share - WRONG_SHARE) / (RIGHT_SHARE - WRONG_SHARE), 0, 1)
    targets = np.c_[regions.is_related, right]
    weights = np.c_[weights_against_chance(regions, right), regions.weight]
    alone = fit(Samples(MEASUREMENTS, regions.measurements, targets, weights), HIDDEN_ALONE, SIGNS)
    standing = regions.standing.copy()
    odds = np.clip(predict(alone, MEASUREMENTS, regions.measurements), -SUREST, SUREST)
    standing[:, [STANDING.index("real"), STANDING.index("right")]] = odds
    return alone, fit(
        Samples(MEASUREMENTS + STANDING, np.c_[regions.measurements, standing], targets, weights * (0, 1)),
        HIDDEN_AMONG_OTHERS,
        SIGNS,
    )


def weights_against_chance(regions: Regions, right: np.ndarray) -> np.ndarray:
    """A related pair is found if its best region is, and an unrelated one is a false alarm if any is."""
    is_grown = regions.measurements[:, MEASUREMENTS.index("is_seeded")] == 0
    # The search along epipolar lines comes after the verdict on the pair.
    is_first = regions.measurements[:, MEASUREMENTS.index("is_along_lines")] == 0
    strength = (
        right * is_grown * is_first * np.exp(2 * regions.measurements[:, MEASUREMENTS.index("log_evidence")])
    )
    total = np.bincount(regions.pair, strength)[regions.pair]
    by_kind = np.where(regions.kind == "alike patterns", KIND_WEIGHTS["alike patterns"], 1)
    by_kind = np.where(regions.kind == "unrelated photographs", FALSE_ALARM_COST, by_kind)
    return is_first * np.where(
        regions.is_related, right * strength / np.maximum(total, 1e-9), by_kind * np.where(is_grown, 1, 0.02)
    )
