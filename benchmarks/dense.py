"""Measures match_images, densify_matches and dense_map, and prints the tables of docs/dense.md."""

import argparse
import functools
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from data_files import Photograph, grey_pixels
from datasets import Case, find_cases, find_pairs
from known_maps import known_maps, own_places
from probes import peak_megabytes
from tables import markdown, marked, names_in, with_tables
from truths import Figures, Homography, Matches

from progmatch_cv import DenseMatches, densify_matches, match_arrays, match_images
from progmatch_cv._app import UserError
from progmatch_cv.data import _scenes as scenes

KINDS = ("planar", "sensors", "varied", "tourists", "extreme")
# No constant was chosen on these. Of any other kind, it is every third scene from the second.
SET_ASIDE = {
    "planar": {"bikes", "graf", "ubc"},
    "varied": {"fox", "temple"},
    "buildings": {"entry-P10"},
    "tourists": {"sacre_coeur"},
}
EASY_LEVELS = (1, 2)  # of a planar sequence
# The kind of scene, the detector and its number of keypoints.
DENSIFIED = (("varied", "SIFT", 2000), ("varied", "ORB", 2000), ("planar", "ORB", 500))
MAP_PIXELS = 2
LARGE_TILE = (1000, 750)

Cases = dict[str, list[Case]]
#: A row's name, whether the pair's scene is set aside, and its figures.
Measured = Iterator[tuple[str, bool, Figures]]


def timed(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    result = call(*arguments, **keywords)
    return result, time.perf_counter() - start


def usual_script(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """SIFT with 4,000 keypoints, BFMatcher and the ratio test."""
    (kp1, des1), (kp2, des2) = (
        cv2.SIFT_create(4000).detectAndCompute(image, None) for image in (first, second)
    )
    rows = cv2.BFMatcher().knnMatch(des1, des2, k=2) if min(len(kp1), len(kp2)) > 1 else []
    points = [(*kp1[m.queryIdx].pt, *kp2[m.trainIdx].pt) for m, n in rows if m.distance < 0.75 * n.distance]
    return tuple(np.hsplit(np.float32(points).reshape(-1, 4), 2))


@functools.lru_cache(maxsize=32)
def features(photograph: Photograph, detector: str, count: int) -> tuple[Any, Any, float]:
    """Keypoints, descriptors, and the seconds that they took."""
    found, seconds = timed(
        getattr(cv2, f"{detector}_create")(count).detectAndCompute, grey_pixels(photograph), None
    )
    return *found, seconds


def scored(case: Case, points1: np.ndarray, points2: np.ndarray) -> Figures:
    """A homography is judged where the first image has detail, which is at its ORB keypoints."""
    detail = np.reshape(cv2.KeyPoint_convert(features(case.first, "ORB", 2000)[0]), (-1, 2))
    rows = np.indices((len(points1), 2))[0]
    return case.truth.score(
        Matches(rows, np.float64(points1), np.float64(points2), detail, grey_pixels(case.second).shape)
    )


def is_set_aside(cases: Cases, kind: str, scene: str) -> bool:
    return scene in SET_ASIDE.get(kind, sorted({case.scene for case in cases[kind]})[1::3])


def from_images(cases: Cases) -> Measured:
    for case in (case for kind in KINDS for case in cases.get(kind, [])):
        images = grey_pixels(case.first), grey_pixels(case.second)
        (usual, usual_seconds), (found, seconds) = timed(usual_script, *images), timed(match_images, *images)
        ours = scored(case, found.points1, found.points2)
        figures = {
            "Usual script's AUC": scored(case, *usual)["auc"],
            "AUC": ours["auc"],
            "Precision": ours["precision"],
        }
        figures["Time"] = seconds / usual_seconds
        for row in [case.kind] + ["planar, easy"] * (case.kind == "planar" and case.level in EASY_LEVELS):
            yield row, is_set_aside(cases, case.kind, case.scene), figures


def densified(cases: Cases) -> Measured:
    for kind, detector, count in DENSIFIED:
        for case in cases.get(kind, []):
            (kp1, des1, _), (kp2, des2, _) = (
                features(each, detector, count) for each in (case.first, case.second)
            )
            matches = match_arrays(kp1, des1, kp2, des2)
            found, seconds = timed(
                densify_matches, grey_pixels(case.first), kp1, grey_pixels(case.second), kp2, matches
            )
            points = (
                np.reshape([kp[row].pt for row in rows], (-1, 2))
                for kp, rows in zip((kp1, kp2), matches.pairs.T, strict=True)
            )
            ours = scored(case, found.points1, found.points2)
            figures = {
                "AUC before": scored(case, *points)["auc"],
                "AUC": ours["auc"],
                "Precision": ours["precision"],
            }
            figures["Time"] = seconds / features(case.first, "SIFT", 2000)[2]
            yield f"{kind}, {count:,} {detector}", is_set_aside(cases, kind, case.scene), figures


def maps(cases: Cases) -> Measured:
    for pair in known_maps(cases):
        points1, points2 = usual_script(pair.first, pair.second)
        homography = (
            cv2.findHomography(points1, points2, cv2.USAC_MAGSAC, 8)[0] if len(points1) >= 4 else None
        )
        homography, pixels = np.eye(3) if homography is None else homography, own_places(pair.first.shape)
        flat = cv2.perspectiveTransform(pixels, homography)
        rectified = cv2.remap(pair.second, flat, None, cv2.INTER_LINEAR)
        flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(pair.first, rectified, None)
        found = match_images(pair.first, pair.second)
        places = {
            "Homography": flat,
            "And DIS flow": cv2.perspectiveTransform(pixels + flow, homography),
            "dense_map": found.dense_map() if len(found) else np.nan,
        }
        is_aside = any(
            is_set_aside(cases, kind, pair.scene)
            for kind in ("planar", "buildings", "stereo")
            if kind in cases
        )
        yield (
            pair.kind,
            is_aside,
            {name: pair.share_within(each, MAP_PIXELS) for name, each in places.items()},
        )


def table_of(measured: Measured) -> str:
    """Each cell is the mean over all pairs, and in brackets over those of the scenes set aside."""
    groups = defaultdict(list)
    for row, is_aside, figures in measured:
        groups[row].append((is_aside, figures))
    rows, columns = [], []
    for row, pairs in groups.items():
        columns, apart = list(pairs[0][1]), [figures for is_aside, figures in pairs if is_aside]
        cells = [f"{len(pairs)} ({len(apart)})"]
        for column in columns:
            digits = 2 if column == "Time" else 1
            cells.append(f"{np.mean([figures[column] for _, figures in pairs]):.{digits}f}")
            if apart:
                cells[-1] += f" ({np.mean([figures[column] for figures in apart]):.{digits}f})"
        rows.append([row, *cells])
    return markdown(["Scenes"], ["Pairs", *columns], rows)


def unrelated(cases: Cases) -> str:
    pairs = [(grey_pixels(case.first), grey_pixels(case.second)) for case in cases.get("unrelated", [])[::2]]
    usual_seconds, rows = [timed(usual_script, *pair)[1] for pair in pairs], []
    for thorough in (True, False) if pairs else ():
        found, seconds = zip(*(timed(match_images, *pair, thorough=thorough) for pair in pairs), strict=True)
        time_cell = f"{np.mean(np.divide(seconds, usual_seconds)):.2f}"
        rows.append([f"`thorough={thorough}`", str(len(pairs)), str(sum(map(bool, found))), time_cell])
    return markdown(["Unrelated images"], ["Pairs", "With any match", "Time"], rows)


def large(megapixels: float) -> str:
    """Two rendered colour images that are sharp to the pixel, with shapes of every size."""
    width, height = size = tuple(round(side * (megapixels / 0.75) ** 0.5) for side in LARGE_TILE)
    fine = np.tile(scenes.texture(*LARGE_TILE, 1), (height // LARGE_TILE[1] + 1, width // LARGE_TILE[0] + 1))
    wall = cv2.addWeighted(cv2.resize(scenes.texture(*LARGE_TILE), size), 0.7, fine[:height, :width], 0.3, 0)
    truth, rows = scenes.viewpoint(size, 10, 0.95, 0.1), []
    first, second = (
        cv2.cvtColor(each, cv2.COLOR_GRAY2BGR) for each in (wall, cv2.warpPerspective(wall, truth, size))
    )
    stranger = cv2.cvtColor(cv2.resize(scenes.texture(*LARGE_TILE, 2), size), cv2.COLOR_GRAY2BGR)
    for name, other in (("Related", second), ("Unrelated", stranger)):
        runs: list[tuple[DenseMatches, float]] = []
        megabytes = peak_megabytes(
            lambda other=other, runs=runs: runs.append(timed(match_images, first, other))
        )
        found, seconds = runs[0]
        errors = np.hypot(*(scenes.transform(truth, found.points1) - found.points2).T)
        error = f"{np.median(errors):.2f}" if len(found) else ""
        rows.append([name, f"{len(found):,}", error, f"{seconds:.1f}", f"{megabytes:.0f}"])
    return markdown(
        [f"Two images of {megapixels:g} megapixels"], ["Matches", "Median error, px", "Seconds", "MB"], rows
    )


def all_cases(folder: Path) -> Cases:
    """The pairs with an extreme slant have the planar layout, in a folder of that name."""
    cases = find_cases([folder])
    for pair in find_pairs(folder) if (folder / "extreme").is_dir() else ():
        if pair.first.parent.parent.name == "extreme":
            photographs = Photograph(pair.first), Photograph(pair.second)
            cases.setdefault("extreme", []).append(
                Case("extreme", pair.sequence, *photographs, Homography(pair.homography))
            )
    return cases


def main() -> None:
    parts: dict[str, Callable[[], str]] = {
        "images": lambda: table_of(from_images(cases)),
        "densified": lambda: table_of(densified(cases)),
        "maps": lambda: table_of(maps(cases)),
        "unrelated": lambda: unrelated(cases),
        "large": lambda: large(args.megapixels),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the data sets, as for quality.py")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--megapixels", type=float, default=48, help="of the large images (48)")
    parser.add_argument("--update", type=Path, metavar="PAGE", help="also write all tables into this page")
    args = parser.parse_args()
    try:
        page = args.update.read_text(encoding="utf-8") if args.update else ""
        if lacking := set(names_in(page)) - set(args.parts):
            parser.error(f"--update needs the parts {', '.join(sorted(lacking))} too")
        cases, tables = all_cases(args.folder), {}
        for name in args.parts:
            tables[name] = parts[name]()
            print(marked(name, tables[name]), flush=True)
        if args.update:
            args.update.write_text(with_tables(page, tables), encoding="utf-8")
    except (UserError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
