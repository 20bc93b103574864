"""Matching near predicted positions, beside the same mask built with SciPy's cdist and given to BFMatcher.

With a folder of Oxford or HPatches sequences it measures photographs, and otherwise rendered scenes. The
predictions are the true places, each moved by a few pixels.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import workloads
from datasets import find_pairs
from peers import View
from probes import milliseconds, peak_megabytes
from speed import print_table

from progmatch_cv import ProgressiveMatcher, match_arrays
from progmatch_cv._app import UserError, positive
from progmatch_cv._app.image_files import read_image
from progmatch_cv.data import _scenes as scenes

PARTS = ("speed", "unrelated", "scaling")
RADIUS, PREDICTION_ERROR, RIGHT_WITHIN = 25, 5, 5  # pixels
UNRELATED_RADII = (2, 5, 10, 25, 100)
LEVEL = 2  # of a sequence: its first and third images
RENDERED_SIZE, RENDERED_SCENES = (1000, 750), 3
SCALING = (10, 100)  # times the least number of keypoints
PIXELS_PER_KEYPOINT = 100  # of the random layouts

Row = list[object]


class Scene(NamedTuple):
    first: np.ndarray
    second: np.ndarray
    homography: np.ndarray


def find_scenes(folder: Path | None) -> list[Scene]:
    if folder:
        pairs = (pair for pair in find_pairs(folder) if pair.level == LEVEL)
        return [Scene(read_image(pair.first), read_image(pair.second), pair.homography) for pair in pairs]
    view = scenes.viewpoint(RENDERED_SIZE, 10, 1.05, 0.1)
    walls = (scenes.texture(*RENDERED_SIZE, seed) for seed in range(RENDERED_SCENES))
    return [
        Scene(scenes.develop(wall, 0), scenes.photograph(wall, view, RENDERED_SIZE, 1), view)
        for wall in walls
    ]


def points_of(view: View) -> np.ndarray:
    return cv2.KeyPoint_convert(view.keypoints).astype(float)


def mask_of(predicted: np.ndarray, points: np.ndarray, radius: float) -> np.ndarray:
    try:
        from scipy.spatial.distance import cdist
    except ImportError:
        raise UserError("the peer's mask needs SciPy: python -m pip install scipy") from None
    return (cdist(predicted, points) <= radius).view(np.uint8)


def with_bfmatcher(a: View, b: View, predicted: np.ndarray) -> object:
    return cv2.BFMatcher(a.norm).match(a.descriptors, b.descriptors, mask_of(predicted, points_of(b), RADIUS))


def progressive(method: str, a: View, b: View, **keywords: object) -> list[cv2.DMatch]:
    answer = getattr(ProgressiveMatcher(a.norm), method)
    return answer(a.descriptors, b.descriptors, queryKpts=a.keypoints, trainKpts=b.keypoints, **keywords)


def speed(name: str, pairs: list[tuple[View, View]], homographies: list[np.ndarray]) -> Row:
    random, times, right = np.random.default_rng(0), [], []
    for (a, b), homography in zip(pairs, homographies, strict=True):
        truth, points = cv2.perspectiveTransform(points_of(a)[None], homography)[0], points_of(b)
        predicted = truth + random.normal(0, PREDICTION_ERROR, truth.shape)
        match = partial(progressive, "match", a, b, predicted=predicted, radius=RADIUS)
        knn = partial(progressive, "knnMatch", a, b, k=2, predicted=predicted, radius=RADIUS)
        times.append(milliseconds(partial(with_bfmatcher, a, b, predicted), match, knn))
        found = match(), progressive("match", a, b, mask=mask_of(predicted, points, RADIUS))
        errors = ([truth[each.queryIdx] - points[each.trainIdx] for each in matches] for matches in found)
        right.append([np.sum(np.hypot(*np.reshape(error, (-1, 2)).T) < RIGHT_WITHIN) for error in errors])
    theirs, ours, knn_ms = np.exp(np.log(times).mean(axis=0))
    windows, masked = np.transpose(right)
    shares = windows.sum() / masked.sum(), (windows / np.maximum(masked, 1)).min()
    return [
        name,
        theirs,
        ours,
        theirs / ours,
        theirs / knn_ms,
        " / ".join(f"{share:.1%}" for share in shares),
    ]


def unrelated(name: str, pairs: list[tuple[View, View]]) -> Row:
    """Each scene's first image against the others' second. The predictions map frame onto frame."""
    alarms, others = np.zeros(len(UNRELATED_RADII), int), list(itertools.permutations(pairs, 2))
    for (a, _), (_, b) in others:
        predicted = points_of(a) * np.divide(b.shape, a.shape)[::-1]
        alarms += [bool(progressive("match", a, b, predicted=predicted, radius=r)) for r in UNRELATED_RADII]
    return [name, len(others), *alarms]


def scaling(least: int) -> Iterator[Row]:
    random = np.random.default_rng(0)
    for count in (least, *(least * factor for factor in SCALING)):
        points = random.uniform(0, np.sqrt(count * PIXELS_PER_KEYPOINT), (count, 2))
        frames = np.c_[points, random.uniform(2, 9, count), random.uniform(0, 360, count)]
        rows = random.integers(0, 256, (count, 32), np.uint8)
        call = partial(match_arrays, frames, rows, frames, rows, predicted=points, radius=RADIUS)
        yield [f"{count:,}", 1000 * milliseconds(call)[0] / count, 1024 * peak_megabytes(call) / count]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--keypoints", type=positive, nargs="+", default=[2000, 10_000], help="(%(default)s)")
    parser.add_argument("--detectors", nargs="+", choices=("sift", "orb"), default=["sift", "orb"])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    found, views = find_scenes(args.folder), {}
    for name, count in itertools.product(
        args.detectors, args.keypoints if set(args.parts) - {"scaling"} else ()
    ):
        pairs = workloads.detected([scene[:2] for scene in found], name, count)
        usual = int(np.median([len(view.keypoints) for pair in pairs for view in pair]))
        views[f"{name.upper()} {usual:,}"] = pairs
    if "speed" in args.parts:
        header = ["cdist + BFMatcher, ms", "match, ms", "Times as fast", "With knnMatch"]
        print_table(
            [f"Radius {RADIUS}", *header, "Right matches of the mask's: all / worst pair"],
            (speed(name, pairs, [scene.homography for scene in found]) for name, pairs in views.items()),
        )
    if "unrelated" in args.parts:
        header = [
            "Unrelated pairs with a match",
            "Pairs",
            *(f"{r} px" for r in UNRELATED_RADII),
        ]
        print_table(header, itertools.starmap(unrelated, views.items()))
    if "scaling" in args.parts:
        header = ["Random keypoints", "Microseconds a keypoint", "Peak kB a keypoint"]
        print_table(header, scaling(min(args.keypoints)))


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"predicted.py: {error}")
