"""Writes the paper's Table 1, by level of difficulty, and a plot of it.

The folder holds sequences in the Oxford or the HPatches layout. GMS is added with a contrib build of
OpenCV, and AdaLAM with kornia.
"""

import argparse
import functools
import sys
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
from datasets import Pair, find_pairs
from matplotlib.figure import Figure
from peers import View, installed_matchers
from tqdm import tqdm

from progmatch_cv._app import UserError, positive
from progmatch_cv._app.detectors import DETECTORS, Detector
from progmatch_cv._app.image_files import read_image
from progmatch_cv.evaluation import evaluate

MEASURES = {
    "putative_match_ratio": "Putative match ratio",
    "precision": "Precision",
    "matching_score": "Matching score",
}
ASIFT_SHARE = 10  # each of ASIFT's 43 simulated views gets a tenth of --features

Table = dict[
    str, dict[str, dict[int, list[float]]]
]  # by measure, matcher and level: a percentage for each pair


def measure(pairs: list[Pair], detector: str, count: int, threshold: float) -> Table:
    if detector == "asift":
        simulator = cv2.AffineFeature_create(cv2.SIFT_create(max(1, count // ASIFT_SHARE)))
        detect = functools.partial(simulator.detectAndCompute, mask=None)
    else:
        detect = Detector(detector, count)

    @functools.lru_cache(maxsize=2)  # a sequence's first image serves all its pairs
    def view(path: Path) -> View:
        image = cv2.cvtColor(read_image(path), cv2.COLOR_BGR2GRAY)
        return View(*detect(image), image.shape)

    table: Table = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    matchers = installed_matchers()
    for pair in tqdm(pairs, unit="pair"):
        a, b = view(pair.first), view(pair.second)
        for name, match in matchers.items():
            matches = match(a, b) if min(len(a.keypoints), len(b.keypoints)) >= 2 else []
            scores = evaluate(a.keypoints, b.keypoints, matches, pair.homography, threshold)
            for key, title in MEASURES.items():
                table[title][name][pair.level].append(100 * getattr(scores, key))
    return table


def as_markdown(table: Table, levels: list[int]) -> str:
    lines = []
    for title, rows in table.items():
        lines += [f"| {title} (%) | {' | '.join(f'L{level}' for level in levels)} | Mean |"]
        lines += ["|---|" + "--:|" * (len(levels) + 1)]
        for name, by_level in rows.items():
            groups = [*(by_level[level] for level in levels), np.concatenate(list(by_level.values()))]
            lines.append(f"| {name} | {' | '.join(f'{np.mean(group):.1f}' for group in groups)} |")
        lines.append("")
    return "\n".join(lines)


def plot(table: Table, levels: list[int], path: Path) -> None:
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    for axes, (title, rows) in zip(figure.subplots(1, len(table)), table.items(), strict=True):
        for name, by_level in rows.items():
            means = [np.mean(by_level[level]) for level in levels]
            axes.plot(
                [f"L{level}" for level in levels], means, "o-", label=name, lw=3 if name == "Default" else 1
            )
        axes.set(title=title, xlabel="Level of difficulty", ylabel="%", ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--detector", type=str.lower, choices=(*DETECTORS, "asift"), default="sift")
    parser.add_argument(
        "--features", type=positive, default=2000, metavar="N", help="most in an image (2000)"
    )
    parser.add_argument(
        "--threshold", type=float, default=10, help="pixels within which a match is correct (10)"
    )
    parser.add_argument("--output", type=Path, default="evaluation", help="a folder (%(default)s)")
    args = parser.parse_args()
    pairs = find_pairs(args.folder)
    args.output.mkdir(parents=True, exist_ok=True)
    table = measure(pairs, args.detector, args.features, args.threshold)
    levels = sorted({pair.level for pair in pairs})
    text = f"{len(pairs)} pairs, {args.detector.upper()}, correct within {args.threshold:g} px\n\n"
    text += as_markdown(table, levels)
    (args.output / "table.md").write_text(text)
    plot(table, levels, args.output / "plot.png")
    print(f"{text}\nSaved table.md and plot.png in {args.output}")


if __name__ == "__main__":
    try:
        main()
    except (UserError, OSError, ValueError) as error:
        sys.exit(f"quality.py: {error}")
