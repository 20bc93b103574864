"""Collects the regions that the matcher judges on the examples, with the share of each that is correct."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from progmatch_cv._matcher.regions import region_table

from .examples import Example

# A pair gives at most so many regions that have not grown, with their weight raised to match.
MOST_SEEDED = 6
LEAST_LARGEST = 20  # In an unrelated pair, a region is weighed against one of at least so many matches.


@dataclass(frozen=True)
class Verdicts:
    """A row for each."""

    measurements: np.ndarray
    standing: np.ndarray
    stage: np.ndarray
    correct_share: np.ndarray
    weight: np.ndarray  # by its size beside the pair's largest region
    is_related: np.ndarray
    pair: np.ndarray
    kind: np.ndarray
    scenes: np.ndarray  # (N, 2)

    def take(self, rows: np.ndarray) -> "Verdicts":
        return Verdicts(*(getattr(self, field.name)[rows] for field in fields(self)))

    def show(self, scenes: set[str]) -> np.ndarray:
        """Whether each verdict's pair shows any of them."""
        names, where = np.unique(self.scenes, return_inverse=True)
        return (
            np.array([bool(scenes & set(name.split("+"))) for name in names])[where]
            .reshape(-1, 2)
            .any(axis=1)
        )


def joined(parts: list[Verdicts]) -> Verdicts:
    return Verdicts(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Verdicts)))


def collect(examples: Iterable[Example], first_pair: int) -> tuple[Verdicts | None, int]:
    """The verdicts, if there are any, and the number of unrelated pairs of photographs."""
    rows, random, unrelated = [], np.random.default_rng(first_pair), 0
    for number, example in enumerate(examples, first_pair):
        is_related = example.judge is not None
        unrelated += example.kind == "unrelated photographs"
        options = {"mask": example.mask(), "one_to_one": example.one_to_one, "hard_search": is_related}
        table = [row for row in region_table(*example.arrays(), **options) if "odds" in row]
        if not table:
            continue
        sizes = np.array([len(row["pairs"]) for row in table])
        shares = correct_shares(example, table, sizes) if is_related else np.zeros(len(table))
        weights = np.sqrt(sizes / max(sizes.max(), 1 if is_related else LEAST_LARGEST))
        is_seeded = np.array([row["stage"] == "seeded" for row in table])
        chance = np.where(is_seeded, np.minimum(1, MOST_SEEDED * sizes / max(1, sizes[is_seeded].sum())), 1)
        about_pair = is_related, number, example.kind, (example.query.scene, example.train.scene)
        for k in np.flatnonzero(np.isfinite(shares) & (random.random(len(table)) < chance)):
            row = table[k]
            inputs = (np.fromiter(row[part].values(), np.float32) for part in ("measurements", "standing"))
            rows.append((*inputs, row["stage"], shares[k], weights[k] / chance[k], *about_pair))
    return Verdicts(*map(np.array, zip(*rows, strict=True))) if rows else None, unrelated


def correct_shares(example: Example, table: list[dict], sizes: np.ndarray) -> np.ndarray:
    """NaN for a region of which the truth cannot judge most."""
    query, train = np.concatenate([row["pairs"] for row in table]).T
    correct = example.judge(example.query.frames[query, :2], example.train.frames[train, :2])
    starts = np.cumsum(sizes) - sizes
    known = np.add.reduceat(np.isfinite(correct), starts, dtype=float)
    right = np.add.reduceat(np.nan_to_num(correct), starts)
    return np.where(2 * known > sizes, right / np.maximum(known, 1), np.nan)
