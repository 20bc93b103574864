"""Measures refine_matches on rendered pairs: its error against the exact truth, and its time beside ORB's."""

import argparse
from collections.abc import Iterable
from functools import partial

import cv2
import numpy as np
from probes import milliseconds
from speed import print_table

from progmatch_cv import match_arrays, refine_matches
from progmatch_cv.data import _scenes as scenes

SIZE = (1152, 864)  # one megapixel
LARGE = (6000, 4000)
MATCHES = 1000
# Degrees, zoom and slant.
POSES = {"Nearly the same": (5, 1, 0.05), "Turned, further off": (70, 0.7, 0.3), "Twice as near": (30, 2, 0)}


def rendered(pose: tuple[float, float, float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    wall, truth = scenes.texture(*SIZE), scenes.viewpoint(SIZE, *pose)
    return scenes.develop(wall, 0), scenes.photograph(wall, truth, SIZE, 1), truth


def errors() -> Iterable[list[object]]:
    for name, pose in POSES.items():
        first, second, truth = rendered(pose)
        row: list[object] = [name]
        for detector in (cv2.SIFT_create(MATCHES), cv2.ORB_create(MATCHES)):
            (kp1, des1), (kp2, des2) = (detector.detectAndCompute(image, None) for image in (first, second))
            found = match_arrays(kp1, des1, kp2, des2)
            before = (
                cv2.KeyPoint_convert(kp1)[found.pairs[:, 0]],
                cv2.KeyPoint_convert(kp2)[found.pairs[:, 1]],
            )
            after = refine_matches(first, kp1, second, kp2, found)[:2]
            row += [
                f"{np.median(np.hypot(*(scenes.transform(truth, p) - q).T)):.2f}" for p, q in (before, after)
            ]
        yield row


def spread_out(image: np.ndarray, frames: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Copies of the image fill 24 megapixels, and each keypoint goes to the copy that `places` names."""
    copies = np.tile(image, -(-np.array(LARGE) // SIZE)[::-1])[: LARGE[1], : LARGE[0]]
    return np.ascontiguousarray(copies), frames + np.c_[places * SIZE, 0 * places]


def times() -> Iterable[list[object]]:
    first, second, _ = rendered((20, 1.1, 0.15))
    orb = cv2.ORB_create(2 * MATCHES)
    (kp1, des1), (kp2, des2) = (orb.detectAndCompute(image, None) for image in (first, second))
    frames1, frames2 = (np.array([(*k.pt, k.size, k.angle) for k in kp]) for kp in (kp1, kp2))
    random = np.random.default_rng(0)
    pairs = random.permutation(match_arrays(kp1, des1, kp2, des2).pairs)[:MATCHES]
    frames1, frames2 = frames1[pairs[:, 0]], frames2[pairs[:, 1]]
    places = random.integers(0, np.array(LARGE) // SIZE, pairs.shape)

    def coloured(image: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR), frames

    def enlarged(image: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        factor = np.sqrt(np.prod(LARGE) / np.prod(SIZE))
        return cv2.resize(image, None, fx=factor, fy=factor), frames * (factor, factor, factor, 1)

    changes = {
        "1 megapixel": lambda *view: view,
        "1 megapixel, colour": coloured,
        "24 megapixels": partial(spread_out, places=places),
        "24 megapixels, soft": enlarged,
    }
    matches = [cv2.DMatch(i, i, 0) for i in range(len(pairs))]
    for name, change in changes.items():
        refine = partial(refine_matches, *change(first, frames1), *change(second, frames2), matches)
        detect = partial(cv2.ORB_create().detect, first)
        detection, shared, alone = milliseconds(detect, refine, partial(refine, num_threads=1))
        yield [name, len(matches), shared, alone, detection, f"{shared / detection:.2f}"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print_table(["Median error, px", "SIFT", "refined", "ORB", "refined"], errors())
    print_table(["Images", "Matches", "ms", "On one thread", "ORB detection, 1 megapixel", "Ratio"], times())


if __name__ == "__main__":
    main()
