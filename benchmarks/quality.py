"""Prints the tables of docs/results.md for the data sets that it finds in the folders.

That page says what to download. GMS is added with a contrib build of OpenCV, and AdaLAM with kornia.
"""

import argparse
import sys
from pathlib import Path

import tables
from cache import Cache
from datasets import Case, find_cases
from features import DETECTORS
from fitting.recipe import SET_ASIDE
from scoring import MANY_TO_ONE, OURS, PEERS, PRESETS, REFINED, Scorer
from tables import KINDS, RIVALS, USUAL_COUNT, Results, Row

from progmatch_cv._app import UserError, positive
from progmatch_cv._inputs.files import write_whole

COMMON = ("sift", "orb", "kaze")
DOCUMENTED_ROWS = [
    *(Row("planar", detector) for detector in (*COMMON, "surf", "akaze", "brisk", "gftt")),
    *(Row("planar", detector, count) for count in (500, 150) for detector in COMMON),
    *(Row("buildings", detector) for detector in COMMON),
    *(Row("tourists", detector) for detector in (*COMMON, "aliked")),
    *(
        Row(kind, detector)
        for kind in ("varied", "sensors", "stereo", "moving", "unrelated")
        for detector in COMMON
    ),
]
REFINED_DETECTORS = ("sift", "orb", "aliked")
# ASIFT has several times the keypoints, so it gets only the matchers of the paper's headline claim.
ASIFT_MATCHERS = ("Ratio 0.8", OURS, MANY_TO_ONE)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folders", type=Path, nargs="+", metavar="FOLDER")
    add("--scenes", nargs="+", choices=KINDS, default=KINDS, metavar="KIND", help=", ".join(KINDS))
    add("--detector", type=str.lower, choices=DETECTORS, help="this one alone")
    add("--features", type=positive, metavar="N", help="most in an image (2000; also 500 and 150 if planar)")
    add("--threshold", type=float, default=10, help="pixels within which Table 1 calls a match correct (10)")
    add("--every-scene", action="store_true", help="also those that the documented figures leave out")
    add(
        "--draws", type=positive, default=4, metavar="N", help="of each pair, 1%% thinner after the first (4)"
    )
    add("--peer-draws", type=positive, default=1, metavar="N", help="the same for the other matchers (1)")
    add("--output", type=Path, default="evaluation", help="a folder (%(default)s)")
    add("--cache", type=Path, metavar="FOLDER", help="for features and peers' results (OUTPUT/cache)")
    add("--update", type=Path, metavar="PAGE", help="rewrite the tables in this page: docs/results.md")
    args = parser.parse_args()
    if not args.threshold > 0:
        parser.error("--threshold must be a number of pixels above 0")
    if args.update and (args.detector or args.features or args.every_scene or args.scenes is not KINDS):
        parser.error("--update needs the documented rows: leave out the flags that choose others")
    return args


def compare_with_peers(
    scorer: Scorer, cases: dict[str, list[Case]], args: argparse.Namespace
) -> tuple[Results, Results]:
    """The means over all scenes, and over those that are set aside."""
    rows = (Row(r.kind, args.detector or r.detector, args.features or r.count) for r in DOCUMENTED_ROWS)
    results, aside = {}, {}
    for row in dict.fromkeys(row for row in rows if row.kind in cases):
        print(f"{', '.join(row.labels)}: {len(cases[row.kind])} pairs", file=sys.stderr)
        names = [*RIVALS, OURS]
        if row.kind != "unrelated" and (args.detector or row.detector in REFINED_DETECTORS):
            names.append(REFINED)
        if scores := scorer.against_truth(cases[row.kind], row.detector, row.count, names):
            results[row] = tables.means(scores)
            if chosen := [n for n, case in enumerate(cases[row.kind]) if case.scene in SET_ASIDE]:
                aside[row] = tables.means({name: [rows[n] for n in chosen] for name, rows in scores.items()})
    return results, aside


def paper_tables(scorer: Scorer, planar: list[Case], args: argparse.Namespace) -> dict[str, str]:
    """The means. The first detector's figures are also saved by level, with a plot."""
    runs = {args.detector or "sift": (*PEERS, *PRESETS)} | (
        {} if args.detector else {"asift": ASIFT_MATCHERS}
    )
    found, levels = {}, [case.level for case in planar]
    for detector, names in runs.items():
        title = f"{len(planar)} pairs, {detector.upper()}, correct within {args.threshold:g} px"
        print(f"The paper's Table 1: {title}", file=sys.stderr)
        scores = scorer.as_in_the_paper(planar, detector, args.features or USUAL_COUNT, names, args.threshold)
        if scores and not found:
            (args.output / "table.md").write_text(f"{title}\n\n{tables.paper_by_level(scores, levels)}")
            try:
                tables.plot_by_level(scores, levels, args.output / "plot.png")
            except ImportError:
                print("No plot: python -m pip install matplotlib", file=sys.stderr)
        found[f"paper, {detector.upper()}"] = tables.paper_means(scores)
    return found


def update(path: Path, page: str, found: dict[str, str], lacking: list[str]) -> None:
    lacking = lacking + [f"the table {name!r}" for name in tables.names_in(page) if name not in found]
    if lacking:
        raise UserError(f"{path} is unchanged, because this run lacks {'; '.join(lacking)}")
    write_whole(path, tables.with_tables(page, found).encode())


def main() -> None:
    args = parse_arguments()
    page = args.update.read_text(encoding="utf-8") if args.update else ""
    cases = find_cases(args.folders, args.every_scene)
    cases = {kind: cases[kind] for kind in args.scenes if kind in cases}
    if not cases:
        raise UserError(f"the folders hold no {' or '.join(args.scenes)} scenes")
    if args.update and (absent := [kind for kind in KINDS if kind not in cases]):
        raise UserError(f"{args.update} is unchanged, because this run lacks {', '.join(absent)} scenes")
    args.output.mkdir(parents=True, exist_ok=True)
    scorer = Scorer(Cache(args.cache or args.output / "cache"), args.draws, args.peer_draws)

    results, aside = compare_with_peers(scorer, cases, args)
    found = {
        "every matcher, SIFT": tables.side_by_side({r: results[r] for r in results if r.detector == "sift"}),
        "best peer": tables.against_the_best_peer(results),
        "set aside": tables.set_aside(aside),
        "unrelated": tables.unrelated(results),
        "refined": tables.refined(results),
    }
    if "planar" in cases:
        found |= paper_tables(scorer, cases["planar"], args)
    found = {name: table for name, table in found.items() if table}
    if not found:
        raise UserError("; ".join(sorted(scorer.left_out)))

    text = "\n".join(tables.marked(name, table) for name, table in found.items())
    every_matcher = tables.marked("every matcher", tables.side_by_side(results))
    (args.output / "results.md").write_text(f"{text}\n{every_matcher}")
    print(text)
    for reason in sorted(scorer.left_out):
        print(f"Left out: {reason}")
    print(f"Saved in {args.output}")
    if args.update:
        update(args.update, page, found, sorted(scorer.left_out))


if __name__ == "__main__":
    try:
        main()
    except (UserError, OSError, ValueError) as error:
        sys.exit(f"quality.py: {error}")
