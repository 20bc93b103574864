"""`progmatch match`: two image files in; a summary, a picture and JSON out."""

import argparse
import json
import os
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import match_arrays, refine_matches
from .._opencv import cv2
from .._opencv.detectors import as_grey
from . import Commands, UserError, drawing, is_out_of_memory, positive
from .detectors import DETECTORS, Detector
from .image_files import Reduced, check_writable, has_picture_suffix, read_reduced, write_file, write_image
from .tiles import detect_in_tiles

JSON_FORMAT_VERSION = 2
NO_MATCHES = 1
STANDARD_OUTPUT = "-"
# Larger images are reduced for detection, which takes many seconds at 24 megapixels.
DETECTION_PIXELS = 4_000_000
INLIER_PIXELS = 3.0  # at the size of detection
PICTURE_HEIGHT = 720


class _JsonFlag(argparse.Action):
    """Its FILE is optional, so what follows it may be an image. This notes which image it would be."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        namespace.json, namespace.json_comes_first = values, namespace.first is None


def add_command(commands: Commands) -> None:
    match = commands.add_parser(
        "match",
        help="match two image files",
        epilog="Exit status: 0 with matches, 1 when none are found, 2 for bad input or too little memory.",
    )
    match.add_argument("first", type=Path, metavar="A", help="the query image")
    match.add_argument("second", type=Path, metavar="B", help="the train image").required = False
    match.add_argument("--detector", type=str.lower, choices=DETECTORS, default="sift", help="default: sift")
    match.add_argument("--features", type=positive, default=4000, metavar="N", help="most in an image (4000)")
    match.add_argument("-o", "--output", type=Path, metavar="PICTURE", help="draw the matches into this file")
    match.add_argument(
        "--json",
        action=_JsonFlag,
        nargs="?",
        const=STANDARD_OUTPUT,
        metavar="FILE",
        help="write the points, confidences, regions and homography to FILE, or to standard output",
    )
    match.set_defaults(run=lambda args: _run(args, match))


def _run(args: argparse.Namespace, parser: argparse.ArgumentParser) -> int:
    paths, json_to = [args.first, args.second], args.json
    if args.second is None:
        if json_to in (None, STANDARD_OUTPUT) or json_to.lower().endswith(".json"):
            parser.error("the following arguments are required: B")
        paths = [Path(json_to), args.first] if args.json_comes_first else [args.first, Path(json_to)]
        json_to = STANDARD_OUTPUT
    try:
        return run_match(paths, Detector(args.detector, args.features), args.output, json_to)
    except (MemoryError, RuntimeError, cv2.error) as error:
        if not is_out_of_memory(error):
            raise
    raise UserError(f"out of memory for {paths[0]} and {paths[1]}: reduce the images, or free some memory")


@dataclass(frozen=True)
class _Matches:
    #: In the pixels of the two reduced images.
    points: tuple[NDArray[Any], NDArray[Any]]
    confidence: NDArray[Any]
    regions: list[int]
    keypoint_counts: tuple[int, int]
    milliseconds: float


def run_match(paths: list[Path], detect: Detector, output: Path | None, json_to: str | None) -> int:
    json_path = None if json_to in (None, STANDARD_OUTPUT) else Path(json_to or "")
    _check_outputs(paths, output, json_path)
    images = [read_reduced(path, DETECTION_PIXELS) for path in paths]
    matches = _match(images, detect)
    points = [image.in_full_pixels(each) for image, each in zip(images, matches.points, strict=True)]
    homography, inliers = _homography(points[0], points[1], INLIER_PIXELS * max(images[1].reduction))

    if json_to is not None:
        report = {
            "format_version": JSON_FORMAT_VERSION,
            "detector": detect.name,
            "image1": str(paths[0]),
            "image2": str(paths[1]),
            "points1": points[0].round(3).tolist(),
            "points2": points[1].round(3).tolist(),
            "confidences": matches.confidence.astype(float).round(4).tolist(),
            "homography": None if homography is None else homography.tolist(),
            "inliers": inliers.tolist(),
            "regions": matches.regions,
        }
        if json_path is None:
            print(json.dumps(report), flush=True)
        else:
            write_file(json_path, f"{json.dumps(report)}\n".encode())
    found = "{} and {} {} keypoints".format(*matches.keypoint_counts, detect.name.upper())
    regions = len(set(matches.regions))
    summary = (
        f"{len(inliers)} matches from {found} in {matches.milliseconds:.1f} ms; "
        f"{inliers.sum()} fit one homography; {regions} region{'s' * (regions != 1)}"
    )
    if output is not None:
        write_image(output, _picture(images, matches, summary))
    if not len(inliers):
        bare = [str(path) for path, count in zip(paths, matches.keypoint_counts, strict=True) if not count]
        advice = (
            f"{bare[0]} has too little contrast or is too small"
            if bare
            else "if the images do overlap, try more --features or another --detector"
        )
        print(
            f"progmatch: no matches found between {paths[0]} and {paths[1]} ({found}): {advice}",
            file=sys.stderr,
        )
        return NO_MATCHES
    print(summary, file=sys.stderr if json_to == STANDARD_OUTPUT else sys.stdout)
    return 0


def _check_outputs(inputs: list[Path], picture: Path | None, json_path: Path | None) -> None:
    taken = [os.path.realpath(path) for path in inputs]
    for flag, path in (("--output", picture), ("--json", json_path)):
        if path is not None:
            check_writable(path, is_picture=flag == "--output")
            is_third_image = flag == "--json" and has_picture_suffix(path) and os.path.exists(path)
            if is_third_image or os.path.realpath(path) in taken:
                raise UserError(f"{flag} would overwrite {path}: choose another name")
            taken.append(os.path.realpath(path))


def _match(images: list[Reduced], detect: Detector) -> _Matches:
    grey1, grey2 = (as_grey(image.pixels) for image in images)
    (frames1, descriptors1), (frames2, descriptors2) = (
        detect_in_tiles(grey, detect) for grey in (grey1, grey2)
    )
    start = time.perf_counter()
    result = match_arrays(frames1, descriptors1, frames2, descriptors2, normType=detect.norm)
    points1, points2, kept = refine_matches(grey1, frames1, grey2, frames2, result)
    milliseconds = 1000 * (time.perf_counter() - start)
    regions = _numbered_by_size(np.asarray(result.regions)[kept])
    counts = len(frames1), len(frames2)
    return _Matches((points1, points2), result.confidence[kept], regions, counts, milliseconds)


def _numbered_by_size(regions: NDArray[Any]) -> list[int]:
    """Refining drops matches, which may empty a region or change the order."""
    number = {region: rank for rank, (region, _) in enumerate(Counter(regions.tolist()).most_common())}
    return [number[region] for region in regions.tolist()]


def _homography(
    source: NDArray[Any], target: NDArray[Any], threshold: float
) -> tuple[Any, NDArray[np.bool_]]:
    homography, inliers = (
        cv2.findHomography(source, target, cv2.RANSAC, threshold) if len(source) >= 4 else (None, None)
    )
    if homography is None or inliers is None:
        return None, np.zeros(len(source), bool)
    return homography, inliers.ravel() != 0


def _picture(images: list[Reduced], matches: _Matches, summary: str) -> drawing.Picture:
    colours = [drawing.region_colour(region) for region in matches.regions]
    pixels = [image.pixels for image in images]
    pair = drawing.draw_pair(pixels, matches.points, colours, PICTURE_HEIGHT, most_lines=80)
    return np.vstack([drawing.text_bar(f"{summary}. Coloured by region.", pair.shape[1]), pair])
