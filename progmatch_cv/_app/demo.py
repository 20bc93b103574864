"""`progmatch demo`: the ratio test and this matcher on a rendered facade."""

import statistics
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .. import ProgressiveMatcher
from .._inputs.keypoints import checked_frames
from .._opencv import cv2
from ..data import _scenes as scenes
from . import Commands, drawing
from .baseline import ratio_test
from .detectors import Detector
from .image_files import check_writable, write_image

FEATURES = 2000
CORRECT_WITHIN = 3  # pixels
TIMED_RUNS = 7


def add_command(commands: Commands) -> None:
    parser = commands.add_parser("demo", help="compare with the ratio test on a rendered facade")
    parser.add_argument("--output", type=Path, default="progmatch_demo.png", help="the picture (%(default)s)")
    parser.set_defaults(run=lambda args: run_demo(args.output))


def run_demo(output: Path) -> int:
    check_writable(output, is_picture=True)
    first, second, truth = scenes.facade_pair()
    detect = Detector("sift", FEATURES)
    (kp1, des1), (kp2, des2) = detect(first), detect(second)
    points1, points2 = checked_frames("kp1", kp1)[:, :2], checked_frames("kp2", kp2)[:, :2]
    contestants: dict[str, Callable[[], list[cv2.DMatch]]] = {
        "BFMatcher + ratio test": lambda: ratio_test(cv2.BFMatcher(cv2.NORM_L2), des1, des2),
        "ProgressiveMatcher": lambda: ProgressiveMatcher().match(des1, des2, queryKpts=kp1, trainKpts=kp2),
    }
    print(f"A rendered facade from two viewpoints, with {len(kp1)} and {len(kp2)} SIFT keypoints.")
    print(f"A match is correct within {CORRECT_WITHIN} px of the known geometry.\n")
    print(f"{'':24}{'matches':>8}{'correct':>9}{'precision':>11}{'ms':>8}")
    rows = []
    for name, match in contestants.items():
        matches = match()
        milliseconds = 1000 * statistics.median(timeit.repeat(match, number=1, repeat=TIMED_RUNS))
        starts, ends = points1[[m.queryIdx for m in matches]], points2[[m.trainIdx for m in matches]]
        is_correct = np.linalg.norm(scenes.transform(truth, starts) - ends, axis=1) < CORRECT_WITHIN
        correct = int(is_correct.sum())
        precision = correct / max(len(matches), 1)
        print(f"{name:24}{len(matches):8}{correct:9}{precision:11.1%}{milliseconds:8.1f}")
        colours = [drawing.GREEN if each else drawing.RED for each in is_correct]
        pair = drawing.draw_pair((first, second), (starts, ends), colours, height=390, most_lines=40)
        title = (
            f"{name}: {correct} correct (green), {len(matches) - correct} wrong (red), {milliseconds:.0f} ms"
        )
        rows += [drawing.text_bar(title, pair.shape[1]), pair]
    write_image(output, np.vstack(rows))
    print(f"\nSaved {output}")
    return 0
