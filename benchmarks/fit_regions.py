"""Fits the networks that decide on regions, and rewrites their coefficients in the source.

With --leave-out it writes nothing. It leaves out each fifth of the scenes in turn, and scores those.
"""

import argparse
import itertools
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from cache import Cache
from false_alarms import false_alarm_table, tally
from fitting.examples import Examples
from fitting.networks import Coefficients
from fitting.regions import Regions, collect, fit_networks
from scoring import OURS, Scorer
from tables import KINDS, TITLES, USUAL_COUNT, markdown

from progmatch_cv._app import UserError, positive
from progmatch_cv._engine.method import tuning
from progmatch_cv._engine.method.additions.regions.decision import use_coefficients
from progmatch_cv._inputs.files import write_whole

SOURCE = Path(__file__).parents[1] / "progmatch_cv/_engine/method/additions/regions/coefficients.py"
HEADER = '''"""The networks of regions/decision.pyx. benchmarks/fit_regions.py writes this file.

An input's row has its weight on the odds `real`, on the odds `right`, and on each hidden unit.
"""

'''
# With these the matcher keeps doubtful regions too, so that the fit sees what becomes of them.
LENIENT = {"least_seeded_odds": -4.5, "least_grown_odds": -2.2, "least_real_odds": -1}
UNRELATED_FOR_EACH_RENDERED = 28
FOLDS, LEFT_OUT_PAIRS = 5, 2000
LEFT_OUT_ROWS = [
    *itertools.product(("varied", "tourists"), ("sift", "orb")),
    *(("buildings", "orb"), ("sensors", "sift"), ("tourists", "aliked")),
]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "folder",
        type=Path,
        help="as for quality.py. JPEGs in a folder named strangers are added as unrelated scenes",
    )
    add("--rendered", type=positive, default=3000, metavar="N", help="pairs of rendered views (%(default)s)")
    add("--leave-out", action="store_true")
    add("--cache", type=Path, default="evaluation/cache", metavar="FOLDER", help="(%(default)s)")
    return parser.parse_args()


def as_source(alone: Coefficients, among_others: Coefficients) -> str:
    text = HEADER + "# ruff: noqa: E501\n# fmt: off\n"
    for title, rows in (("ALONE", alone), ("AMONG_OTHERS", among_others)):
        lines = "".join(f'    "{name}": {row},\n' for name, row in rows.items())
        text += f"{title} = {{\n{lines}}}\n"
    return text


def left_out_tables(regions: Regions, examples: Examples, cache: Cache) -> str:
    scenes = sorted({case.scene for case in examples.cases} | set(examples.pictures))
    scorer, figures, unrelated = Scorer(cache), defaultdict(list), defaultdict(list)
    for fold in range(FOLDS):
        left_out = set(scenes[fold::FOLDS])
        names = {name: not left_out & set(name.split("+")) for name in np.unique(regions.scenes)}
        use_coefficients(*fit_networks(regions.take(np.vectorize(names.get)(regions.scenes).all(axis=1))))
        for kind, detector in LEFT_OUT_ROWS:
            cases = [case for case in examples.cases if case.kind == kind and case.scene in left_out]
            figures[kind, detector] += scorer.against_truth(cases, detector, USUAL_COUNT, [OURS]).get(
                OURS, []
            )
        if len(pictures := sorted(left_out & set(examples.pictures))) > 1:
            tally(examples.unrelated_photographs(LEFT_OUT_PAIRS, fold, pictures), unrelated)
    rows = [
        [
            KINDS[kind],
            detector.upper(),
            *(f"{np.mean([one[measure] for one in found]):.1f}" for measure in TITLES),
        ]
        for (kind, detector), found in figures.items()
        if found
    ]
    return markdown(["Scenes", "Features"], list(TITLES.values()), rows) + "\n" + false_alarm_table(unrelated)


def main() -> None:
    args = parse_arguments()
    cache = Cache(args.cache)
    examples = Examples(args.folder, cache)
    unrelated = examples.unrelated_photographs(UNRELATED_FOR_EACH_RENDERED * args.rendered, seed=0)
    with tuning.overridden(LENIENT):
        regions = collect(
            itertools.chain(examples.photographs(), examples.rendered(range(args.rendered)), unrelated)
        )
    print(f"{len(regions.pair):,} verdicts on {len(np.unique(regions.pair)):,} pairs")
    if args.leave_out:
        print(left_out_tables(regions, examples, cache))
    else:
        write_whole(SOURCE, as_source(*fit_networks(regions)).encode())
        print(f"Wrote {SOURCE}. It decides which regions the fit meets, so run this twice.")


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"fit_regions.py: {error}")
