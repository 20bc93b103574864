"""`progmatch match`: two image files in; a summary, a picture and JSON out."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import match_arrays
from .._inputs.keypoints import Frames, checked_frames
from .._opencv import cv2
from . import Commands, UserError, drawing, positive
from .detectors import DETECTORS, Detector
from .image_files import check_writable, read_image, write_file, write_image

JSON_FORMAT_VERSION = 1
NO_OVERLAP = 1
# Larger images are reduced for detection: SIFT takes 5 GB and many seconds at 24 megapixels.
DETECTION_PIXELS = 4_000_000
INLIER_PIXELS = 3.0  # at the size of detection
PICTURE_HEIGHT = 720


def add_command(commands: Commands) -> None:
    match = commands.add_parser(
        "match",
        help="match two image files",
        epilog="Exit status: 0 with matches, 1 when the images do not overlap, 2 for bad input.",
    )
    match.add_argument("first", type=Path, metavar="A", help="the query image")
    match.add_argument("second", type=Path, metavar="B", help="the train image")
    match.add_argument("--detector", type=str.lower, choices=DETECTORS, default="sift", help="default: sift")
    match.add_argument("--features", type=positive, default=4000, metavar="N", help="most in an image (4000)")
    match.add_argument("--output", type=Path, metavar="PICTURE", help="draw the matches into this file")
    match.add_argument(
        "--json",
        nargs="?",
        const="-",
        metavar="FILE",
        help="write the points, confidences and homography to FILE, or to standard output",
    )
    match.set_defaults(
        run=lambda args: run_match(
            args.first, args.second, args.detector, args.features, args.output, args.json
        )
    )


def run_match(
    first: Path, second: Path, detector: str, count: int, output: Path | None, json_to: str | None
) -> int:
    json_path = None if json_to in (None, "-") else Path(json_to or "")
    _check_outputs([first, second], output, json_path)
    detect = Detector(detector, count)
    images = read_image(first), read_image(second)
    (frames1, descriptors1, _), (frames2, descriptors2, reduction) = (
        _features(image, detect) for image in images
    )
    start = time.perf_counter()
    result = match_arrays(frames1, descriptors1, frames2, descriptors2, normType=detect.norm)
    milliseconds = 1000 * (time.perf_counter() - start)
    points = frames1[result.pairs[:, 0], :2], frames2[result.pairs[:, 1], :2]
    homography, inliers = _homography(*points, INLIER_PIXELS * reduction)

    if json_to is not None:
        report = {
            "format_version": JSON_FORMAT_VERSION,
            "detector": detector,
            "image1": str(first),
            "image2": str(second),
            "points1": points[0].round(3).tolist(),
            "points2": points[1].round(3).tolist(),
            "confidences": result.confidence.astype(float).round(4).tolist(),
            "homography": None if homography is None else homography.tolist(),
            "inliers": inliers.tolist(),
        }
        if json_path is None:
            print(json.dumps(report), flush=True)
        else:
            write_file(json_path, f"{json.dumps(report)}\n".encode())
    found = f"{len(frames1)} and {len(frames2)} {detector.upper()} keypoints"
    summary = (
        f"{len(result)} matches from {found} in {milliseconds:.1f} ms; {inliers.sum()} fit one homography"
    )
    if output is not None:
        pair = drawing.draw_pair(
            images, points, inliers, PICTURE_HEIGHT, most_lines=80, other_colour=drawing.YELLOW
        )
        write_image(
            output,
            np.vstack([drawing.text_bar(f"{summary} (green; the others yellow)", pair.shape[1]), pair]),
        )
    if not len(result):
        reason = found if len(frames1) and len(frames2) else f"{found}: one is blank or too small"
        print(f"progmatch: no overlap found between {first} and {second} ({reason})", file=sys.stderr)
        return NO_OVERLAP
    print(summary, file=sys.stderr if json_to == "-" else sys.stdout)
    return 0


def _check_outputs(inputs: list[Path], picture: Path | None, json_path: Path | None) -> None:
    taken = [path.resolve() for path in inputs]
    for flag, path in (("--output", picture), ("--json", json_path)):
        if path is not None:
            check_writable(path, is_picture=flag == "--output")
            if path.resolve() in taken:
                raise UserError(f"{flag} would overwrite {path}: choose another name")
            taken.append(path.resolve())


def _features(image: NDArray[np.uint8], detect: Detector) -> tuple[Frames, NDArray[Any] | None, float]:
    """Frames in the pixels of the whole image, descriptors, and by how much it was reduced for them."""
    height, width = image.shape[:2]
    reduction = max(1, (height * width / DETECTION_PIXELS) ** 0.5)
    size = max(1, round(width / reduction)), max(1, round(height / reduction))
    keypoints, descriptors = detect(cv2.resize(image, size, interpolation=cv2.INTER_AREA))
    frames = checked_frames("keypoints", keypoints)
    frames[:, :2] = (frames[:, :2] + 0.5) * (width / size[0], height / size[1]) - 0.5
    frames[:, 2] *= reduction
    return frames, descriptors, reduction


def _homography(source: Frames, target: Frames, threshold: float) -> tuple[Any, NDArray[np.bool_]]:
    homography, inliers = (
        cv2.findHomography(source, target, cv2.RANSAC, threshold) if len(source) >= 4 else (None, None)
    )
    if homography is None or inliers is None:
        return None, np.zeros(len(source), bool)
    return homography, inliers.ravel() != 0
