"""Turns each of the method's steps off, or moves a value of its tuning, and prints what that changes.

Choose a value by the first figures, and report the second, which are of the scenes that the fit sets aside.
"""

import argparse
import itertools
import sys
import time
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from cache import Cache
from datasets import Case, find_cases
from features import DETECTORS, Features, features_of, thinned
from fitting.recipe import SET_ASIDE
from scoring import SCORING
from tables import USUAL_COUNT, markdown
from truths import Matches, Unrelated

from progmatch_cv import match_arrays
from progmatch_cv._app import UserError, positive
from progmatch_cv._engine.method import tuning

NEVER = 1e9
STEPS = {
    "floor": {"least_proof": NEVER},
    "lone matches": {"unmistakable": NEVER, "lone_proof": NEVER},
    "local affine RANSAC": {"least_local_inliers": NEVER},
    "nearby labels": {"offers_nearby": False},
    "further search of hard pairs": {"least_promising_odds": np.inf},
    "new candidates along epipolar lines": {"band_width": 0},
    "rigid models": {"fits_motions": False},
    "recovery": {"recovers": False},
    "growth after recovery": {"max_restarts": 0},
    "rejection of seeded regions": {"rejects_seeded": False},
    "rejection of grown regions": {"rejects_grown": False},
    "rejection of whole pairs": {"least_real_odds": -NEVER},
}
PARTS = "choosing", "reporting"
MEASURES = "correct", "precision", "auc"
UNRELATED_COUNT = 500  # Chance strikes about as often with few keypoints, and they are quick.

Trial = tuple[str, Case, Features, Features]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="as for quality.py")
    add("changes", nargs="*", metavar="NAME=VALUE[,NAME=VALUE]", help="a row each (default: each step off)")
    add("--detectors", nargs="+", choices=DETECTORS, default=["sift", "orb"])
    add("--every", type=positive, default=1, metavar="N", help="take every Nth pair")
    add("--draws", type=positive, default=1, metavar="N", help="of each pair, 1%% thinner after the first")
    add("--cache", type=Path, default="evaluation/cache", metavar="FOLDER", help="(%(default)s)")
    return parser.parse_args()


def read_change(text: str) -> dict[str, float]:
    try:
        change = {name: float(value) for name, value in (part.split("=") for part in text.split(","))}
    except ValueError:
        raise UserError(f"{text} is no change: write NAME=VALUE, as in seed_cost=0.6") from None
    if unknown := set(change) - set(tuning.values()):
        raise UserError(f"{min(unknown)} is not among the values of {', '.join(tuning.values())}")
    return change


def list_trials(args: argparse.Namespace, cache: Cache) -> list[Trial]:
    by_kind = find_cases([args.folder], every_scene=True)
    cases = [case for kind, found in by_kind.items() if kind != "unrelated" for case in found]
    firsts = {case.scene: case.first for case in reversed(cases)}
    chosen = [(PARTS[case.scene in SET_ASIDE], case, USUAL_COUNT) for case in cases[:: args.every]]
    # The scenes of one set may show one place or object, so the unrelated ones are of different kinds.
    kind_of = {case.scene: case.kind for case in cases}
    for one, other in list(itertools.combinations(firsts, 2))[:: args.every]:
        if kind_of[one] != kind_of[other]:
            case = Case("unrelated", "", firsts[one], firsts[other], Unrelated())
            chosen.append(("unrelated", case, UNRELATED_COUNT))
    features = {}
    for (_, case, count), detector in itertools.product(chosen, args.detectors):
        for photograph in (case.first, case.second):
            if (photograph, detector, count) not in features:
                features[photograph, detector, count] = features_of(photograph, detector, count, cache)
    return [
        (part, case, features[case.first, detector, count], features[case.second, detector, count])
        for (part, case, count), detector in itertools.product(chosen, args.detectors)
    ]


def measure(trials: list[Trial], draws: int, cache: Cache) -> list[str]:
    figures, seconds = defaultdict(list), 0.0
    for (part, case, *whole), draw in itertools.product(trials, range(draws)):
        a, b = thinned(*whole, draw)
        arguments = a.view.keypoints, a.view.descriptors, b.view.keypoints, b.view.descriptors
        start = time.process_time()
        pairs = match_arrays(*arguments, num_threads=1).pairs.astype(np.int32)
        seconds += time.process_time() - start
        matches = Matches(pairs, a.points[pairs[:, 0]], b.points[pairs[:, 1]], a.points, b.view.shape)
        score = partial(case.truth.score, matches)
        scored = score() if part == "unrelated" else cache.get((SCORING, case.truth, matches), score)
        for name, value in scored.items():
            figures[part, name].append(value)
    means = [figures[part, name] for part in PARTS for name in MEASURES]
    false_alarms = (
        f"{np.count_nonzero(figures['unrelated', 'matches'])} / {sum(figures['unrelated', 'matches'])}"
    )
    return [*(f"{np.mean(row):.1f}" if row else "" for row in means), false_alarms, f"{seconds:.2f}"]


def main() -> None:
    args = parse_arguments()
    changes = {text: read_change(text) for text in args.changes} or {f"No {k}": v for k, v in STEPS.items()}
    cache = Cache(args.cache)
    trials = list_trials(args, cache)
    counts = [sum(trial[0] == part for trial in trials) for part in (*PARTS, "unrelated")]
    print("Pairs: {} for choosing, {} for reporting, {} unrelated\n".format(*counts))
    rows = []
    for name, change in ({"Default": {}} | changes).items():
        print(name, file=sys.stderr)
        with tuning.overridden(change):
            rows.append([name, *measure(trials, args.draws, cache)])
    columns = [f"{name}, {part}" for part in PARTS for name in MEASURES]
    print(markdown(["Change"], [*columns, "unrelated pairs / matches", "CPU seconds"], rows))


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"ablation.py: {error}")
