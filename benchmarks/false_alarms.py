"""Counts the unrelated pairs that get matches, over sizes, keypoint counts, detectors, masks and grids."""

import argparse
import itertools
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from cache import Cache
from fitting.examples import Example, Examples
from fitting.recipe import SET_ASIDE
from tables import markdown

from progmatch_cv import match_arrays
from progmatch_cv._app import UserError, positive

SCORES = (10, 25)
MANY_MATCHES = 15
FIRST_UNSEEN = 100_000  # The fit draws its rendered views from seeds below this.
PAIRS_FOR_EACH_RENDERED = 20

Tally = dict[str, list[tuple[int, float]]]  # by kind of pair, each one's number of matches and its score


def kind_of(example: Example) -> str:
    return (
        "Under a mask" if example.window and example.kind != "alike patterns" else example.kind.capitalize()
    )


def tally(examples: Iterable[Example], found: Tally) -> Tally:
    for example in examples:
        if example.judge is None:
            result = match_arrays(*example.arrays(), mask=example.mask(), one_to_one=example.one_to_one)
            found[kind_of(example)].append((len(result), result.score))
    return found


def false_alarm_table(found: Tally) -> str:
    rows = []
    for kind, results in sorted(found.items()):
        counts, scores = np.transpose(results)
        alarms = [counts >= 0, counts > 0, counts >= MANY_MATCHES, *(scores > least for least in SCORES)]
        rows.append([kind, *(f"{np.count_nonzero(alarm):,}" for alarm in alarms)])
    columns = [
        "Pairs",
        "With a match",
        f"With {MANY_MATCHES} or more",
        *(f"Score over {least}" for least in SCORES),
    ]
    return markdown(["Kind of pair"], columns, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="as for fit_regions.py")
    parser.add_argument("--pairs", type=positive, default=12_000, help="of whole photographs (%(default)s)")
    parser.add_argument(
        "--cache", type=Path, default="evaluation/cache", metavar="FOLDER", help="(%(default)s)"
    )
    parser.add_argument("--set-aside", action="store_true", help="only the scenes that the fit has not seen")
    args = parser.parse_args()
    examples = Examples(args.folder, Cache(args.cache), SET_ASIDE if args.set_aside else None)
    rendered = examples.rendered(range(FIRST_UNSEEN, FIRST_UNSEEN + args.pairs // PAIRS_FOR_EACH_RENDERED))
    pairs = itertools.chain(examples.unrelated_photographs(args.pairs, seed=FIRST_UNSEEN), rendered)
    print(false_alarm_table(tally(pairs, defaultdict(list))))


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"false_alarms.py: {error}")
