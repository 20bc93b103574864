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

from .. import match_arrays, match_images, refine_matches
from .._dense.inputs import LONGEST_SIDE
from .._images.reduction import DETECTION_PIXELS, Reduced, reduced
from .._images.tiles import detect_in_tiles
from .._images.tones import to_8_bits
from .._opencv import cv2
from .._opencv.detectors import as_grey
from . import Commands, UserError, drawing, is_out_of_memory, positive
from .aligned import check_depth, write_aligned
from .decoding import Stored
from .detectors import DETECTORS, Detector
from .image_files import (
    check_writable,
    has_picture_suffix,
    read_reduced,
    read_unchanged,
    write_file,
    write_image,
)

JSON_FORMAT_VERSION = 2
NO_MATCHES = 1
STANDARD_OUTPUT = "-"
INLIER_PIXELS = 3.0  # at the size of detection
PICTURE_HEIGHT = 720
DETECTOR, FEATURES = "sift", 4000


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
    match.add_argument("--detector", type=str.lower, choices=DETECTORS, help=f"default: {DETECTOR}")
    match.add_argument("--features", type=positive, metavar="N", help=f"most in an image ({FEATURES})")
    match.add_argument("--dense", action="store_true", help="find many more matches, also on hard pairs")
    match.add_argument("--aligned", type=Path, metavar="OUT", help="save B in A's frame; implies --dense")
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
    is_dense = args.dense or args.aligned is not None
    if is_dense and (args.detector or args.features):
        parser.error("--dense and --aligned choose their own keypoints: leave --detector and --features out")
    try:
        detect = None if is_dense else Detector(args.detector or DETECTOR, args.features or FEATURES)
        return run_match(paths, detect, args.output, json_to, args.aligned)
    except (MemoryError, RuntimeError, cv2.error) as error:
        if not is_out_of_memory(error):
            raise
    raise UserError(f"out of memory for {paths[0]} and {paths[1]}: reduce the images, or free some memory")


@dataclass(frozen=True)
class _Matches:
    images: list[Reduced]
    #: In the pixels of those two images.
    points: tuple[NDArray[Any], NDArray[Any]]
    confidence: NDArray[Any]
    regions: list[int]
    milliseconds: float
    #: What they were found from, and what to try if there are none.
    source: str
    advice: str


def run_match(
    paths: list[Path], detect: Detector | None, output: Path | None, json_to: str | None, aligned: Path | None
) -> int:
    """With no detector, the matches are dense."""
    json_path = None if json_to in (None, STANDARD_OUTPUT) else Path(json_to or "")
    _check_outputs(paths, {"--output": output, "--aligned": aligned, "--json": json_path})
    matches = _match_densely(paths, aligned) if detect is None else _match(paths, detect)
    images = matches.images
    points = [image.in_full_pixels(each) for image, each in zip(images, matches.points, strict=True)]
    homography, inliers = _homography(points[0], points[1], INLIER_PIXELS * max(images[1].reduction))

    if json_to is not None:
        report = {
            "format_version": JSON_FORMAT_VERSION,
            "detector": DETECTOR if detect is None else detect.name,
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
    regions = len(set(matches.regions))
    summary = (
        f"{len(inliers)} matches from {matches.source} in {matches.milliseconds:.1f} ms; "
        f"{inliers.sum()} fit one homography; {regions} region{'s' * (regions != 1)}"
    )
    if output is not None:
        write_image(output, _picture(images, matches, summary))
    if not len(inliers):
        print(
            f"progmatch: no matches found between {paths[0]} and {paths[1]} "
            f"({matches.source}): {matches.advice}",
            file=sys.stderr,
        )
        return NO_MATCHES
    print(summary, file=sys.stderr if json_to == STANDARD_OUTPUT else sys.stdout)
    return 0


def _check_outputs(inputs: list[Path], outputs: dict[str, Path | None]) -> None:
    taken = [os.path.realpath(path) for path in inputs]
    for flag, path in outputs.items():
        if path is not None:
            check_writable(path, is_picture=flag != "--json")
            is_third_image = flag == "--json" and has_picture_suffix(path) and os.path.exists(path)
            if is_third_image or os.path.realpath(path) in taken:
                raise UserError(f"{flag} would overwrite {path}: choose another name")
            taken.append(os.path.realpath(path))


def _match(paths: list[Path], detect: Detector) -> _Matches:
    images = [read_reduced(path, DETECTION_PIXELS) for path in paths]
    grey1, grey2 = (as_grey(image.pixels) for image in images)
    (frames1, descriptors1), (frames2, descriptors2) = (
        detect_in_tiles(grey, detect) for grey in (grey1, grey2)
    )
    start = time.perf_counter()
    result = match_arrays(frames1, descriptors1, frames2, descriptors2, normType=detect.norm)
    points1, points2, kept = refine_matches(grey1, frames1, grey2, frames2, result)
    milliseconds = 1000 * (time.perf_counter() - start)
    regions = _numbered_by_size(np.asarray(result.regions)[kept])
    source = f"{len(frames1)} and {len(frames2)} {detect.name.upper()} keypoints"
    bare = [path for path, frames in zip(paths, (frames1, frames2), strict=True) if not len(frames)]
    advice = (
        f"{bare[0]} has too little contrast or is too small"
        if bare
        else "if the images do overlap, try more --features or another --detector"
    )
    return _Matches(
        images, (points1, points2), result.confidence[kept], regions, milliseconds, source, advice
    )


def _match_densely(paths: list[Path], aligned: Path | None) -> _Matches:
    """Also writes the aligned image, if there are matches. Each file is read once, as it may be a pipe."""
    first, grey1, _ = _read_whole(paths[0], keep_stored=False)
    second, grey2, stored = _read_whole(paths[1], keep_stored=aligned is not None)
    if aligned and stored:
        check_depth(aligned, stored)
    start = time.perf_counter()
    found = match_images(grey1, grey2)
    milliseconds = 1000 * (time.perf_counter() - start)
    if aligned and stored and len(found):
        write_aligned(aligned, stored, found)
    points = first.in_own_pixels(found.points1), second.in_own_pixels(found.points2)
    source, advice = (
        "SIFT keypoints and the pixels",
        "one is blank or too small, or they show nothing in common",
    )
    return _Matches(
        [first, second], points, found.confidence, found.regions.tolist(), milliseconds, source, advice
    )


def _read_whole(path: Path, keep_stored: bool) -> tuple[Reduced, NDArray[np.uint8], Stored | None]:
    """The image to draw on, the one to match, and the file's own pixels."""
    stored = read_unchanged(path)
    if max(stored.pixels.shape) > LONGEST_SIDE:
        raise UserError(f"{path} has a side of over {LONGEST_SIDE:,} pixels: reduce it, or leave --dense out")
    pixels = to_8_bits(stored.pixels, stored.no_data, stored.is_premultiplied, overwrite=not keep_stored)
    grey = as_grey(pixels) if pixels.shape[2] > 1 else pixels.copy()  # the copy frees the deep pixels
    return reduced(pixels, DETECTION_PIXELS), grey, stored if keep_stored else None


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
