"""Scores the outlines and the frame rate of `progmatch live` and PlanarTracker on rendered clips."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from clips import Clip, photographed_clips, rendered_clips, write_clip

from progmatch_cv._app import UserError, positive
from progmatch_cv._app.image_files import read_image
from progmatch_cv._app.live.video_names import name_for_opencv
from progmatch_cv.tracking import PlanarTracker

RIGHT_PIXELS, WRONG_PIXELS = 5, 20  # at the worst corner
SHOWN = 0.5  # with this share of its area in the frame, the target has to be found
COLUMNS = (
    "Clip",
    "Frame",
    "Run by",
    "Frames that show it",
    f"Within {RIGHT_PIXELS} px",
    f"Over {WRONG_PIXELS} px off",
    "Drawn while away",
    "Worst, px",
    "Frames a second",
    "Of the command's",
)


def share_in_frame(outline: np.ndarray, size: tuple[int, int]) -> float:
    if np.isnan(outline).any():
        return 0
    frame = np.float32([(0, 0), (size[0], 0), size, (0, size[1])])
    return cv2.intersectConvexConvex(np.float32(outline), frame)[0] / cv2.contourArea(np.float32(outline))


def score(outlines: list, truth: np.ndarray, size: tuple[int, int]) -> list[str]:
    drawn = np.array([np.full((4, 2), np.nan) if outline is None else outline for outline in outlines])
    truth = truth[: len(drawn)]
    errors = np.linalg.norm(drawn - truth, axis=2).max(axis=1)
    shares = np.array([share_in_frame(outline, size) for outline in truth])
    return [
        str(np.sum(shares >= SHOWN)),
        f"{np.mean(errors[shares >= SHOWN] <= RIGHT_PIXELS):.1%}",
        str(np.sum(errors > WRONG_PIXELS)),
        str(np.sum(~np.isnan(drawn[shares == 0, 0, 0]))),
        f"{np.nan_to_num(errors).max():.1f}",
    ]


def stored(clip: Clip, folder: Path) -> tuple[Path, Path, np.ndarray]:
    """The video, the reference and the true outlines, rendered unless the folder has them."""
    video, reference, truth = (
        folder / f"{clip.name}-{clip.seed}-{clip.pace:g}.{end}" for end in ("mp4", "png", "npy")
    )
    if not truth.exists():
        reference.write_bytes(cv2.imencode(".png", clip.target)[1].tobytes())
        with name_for_opencv(video) as name:
            np.save(truth, write_clip(clip, Path(name).absolute()))
    return video, reference, np.load(truth)


def by_command(video: Path, reference: Path, flags: list[str]) -> tuple[list, float]:
    """The outlines, and the frames a second."""
    report = video.with_suffix(".json")
    command = [sys.executable, "-m", "progmatch_cv", "live", "--no-window", "--no-ratio-test", *flags]
    command += ["--source", video, "--reference", reference, "--json", report]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        sys.exit(done.returncode)
    rate = re.search(r"([\d.]+) frames a second", done.stdout)[1]
    return json.loads(report.read_text())["outlines"], float(rate)


def by_class(video: Path, reference: Path, detector: str, features: int, count: int) -> tuple[list, float]:
    """The same from the plainest loop, which decodes each frame and then tracks it."""
    tracker, outlines = PlanarTracker(read_image(reference), detector, features), []
    with name_for_opencv(video) as name:
        capture = cv2.VideoCapture(name)
    started = time.perf_counter()
    for _ in range(count):
        track = tracker.update(capture.read()[1])
        outlines.append(None if track is None else track.outline)
    return outlines, count / (time.perf_counter() - started)


def measure(clip: Clip, folder: Path, detector: str, features: int, flags: list[str]) -> list[list[str]]:
    video, reference, truth = stored(clip, folder)
    command = by_command(video, reference, [*flags, "--detector", detector, "--features", str(features)])
    runs = {"command": command, "class": by_class(video, reference, detector, features, len(command[0]))}
    size = "{} x {}".format(*clip.size)
    return [
        [clip.name, size, way, *score(outlines, truth, clip.size), f"{rate:.1f}", f"{rate / command[1]:.2f}"]
        for way, (outlines, rate) in runs.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to progmatch live.")
    parser.add_argument("--photographs", nargs="+", type=Path, default=[], help="two or more further targets")
    parser.add_argument("--only", nargs="+", metavar="CLIP", help="the clips to run, by name")
    parser.add_argument("--seed", type=int, default=0, help="makes other targets, paths and frame sizes")
    parser.add_argument("--pace", type=float, default=0.5, help="of the motion; 1 is violent (default: 0.5)")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the clips here, and use them again")
    parser.add_argument("--detector", default="orb", help="default: orb")
    parser.add_argument("--features", type=positive, default=1000, metavar="N", help="most in a frame (1000)")
    args, flags = parser.parse_known_args()
    try:
        photographs = {
            f"{path.parent.name}-{path.stem}": cv2.cvtColor(read_image(path), cv2.COLOR_BGR2GRAY)
            for path in args.photographs
        }
    except UserError as error:
        parser.error(str(error))
    if len(photographs) == 1:
        parser.error("--photographs needs two or more readable images: each is another's clutter")
    if not 0.05 <= args.pace <= 10:
        parser.error("--pace must be from 0.05 to 10")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        print("|", " | ".join(COLUMNS), "|\n|---|---|---|" + "--:|" * (len(COLUMNS) - 3))
        clips = rendered_clips(args.seed, args.pace) + photographed_clips(photographs, args.seed, args.pace)
        for clip in clips:
            if not args.only or clip.name in args.only:
                for row in measure(clip, folder, args.detector, args.features, flags):
                    print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
