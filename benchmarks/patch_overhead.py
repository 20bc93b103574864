"""What `patch()` adds to the time of detecting and matching, over the same script edited by hand.

With a folder of Oxford or HPatches sequences it times photographs, and otherwise rendered scenes.
"""

import argparse
import contextlib
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import workloads

from progmatch_cv import ProgressiveMatcher, patch
from progmatch_cv._app import UserError, positive

ROWS = [
    ("ORB 500", cv2.ORB_create(500), cv2.NORM_HAMMING),
    ("ORB 2,000", cv2.ORB_create(2000), cv2.NORM_HAMMING),
    ("SIFT 2,000", cv2.SIFT_create(2000), cv2.NORM_L2),
]
PAIRS = 5


def script(detector: cv2.Feature2D, norm: int, images: tuple[np.ndarray, ...], is_edited: bool) -> int:
    (kp1, des1), (kp2, des2) = (detector.detectAndCompute(image, None) for image in images)
    if is_edited:
        matcher = ProgressiveMatcher(norm)
        matcher.setImagePairInfo(kp1, kp2)
    else:
        matcher = cv2.BFMatcher(norm)
    return sum(m.distance < 0.75 * n.distance for m, n in matcher.knnMatch(des1, des2, k=2))


def one_round(detector: cv2.Feature2D, norm: int, images: tuple, clock: Callable[[], float]) -> list[float]:
    """The milliseconds of the plain, the edited and the patched script, which take turns."""
    times = []
    for is_edited, is_patched in ((False, False), (True, False), (False, True)):
        with patch() if is_patched else contextlib.nullcontext() as report:
            start = clock()
            script(detector, norm, images, is_edited)
            times.append(1000 * (clock() - start))
        if report is not None and report.left_to_opencv:
            raise UserError(f"a pair cannot be timed: {report}")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--rounds", type=positive, default=15, help="for each pair")
    parser.add_argument("--cpu-time", action="store_true", help="steadier than the clock on a busy machine")
    args = parser.parse_args()
    pairs = workloads.photographs(args.folder, PAIRS) if args.folder else workloads.rendered()
    clock = time.process_time if args.cpu_time else time.perf_counter
    print("| Features | BFMatcher, ms | Edited, ms | Patched, ms | The patch adds |\n|---|--:|--:|--:|--:|")
    for name, detector, norm in ROWS:
        times = np.array(
            [one_round(detector, norm, pair, clock) for pair in pairs for _ in range(args.rounds)]
        )
        cells = " | ".join(f"{median:.1f}" for median in np.median(times, axis=0))
        print(f"| {name} | {cells} | {statistics.median(times[:, 2] / times[:, 1]) - 1:.1%} |", flush=True)


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        raise SystemExit(f"patch_overhead.py: {error}") from None
