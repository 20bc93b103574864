"""Checks that two builds of one source give the same matches.

`same_matches.py record FILE` stores some features with this build's answers. `same_matches.py check FILE`
matches those features with every kernel of another build. Features are stored because OpenCV's detectors
differ between systems.
"""

import os
import pickle
import sys
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from progmatch_cv import match_arrays, refine_matches
from progmatch_cv._inputs.kernel import KERNEL_VARIABLE, KERNELS
from progmatch_cv.data import _scenes as scenes

# The C libraries round exp and log differently, so only the whole numbers can be equal.
TOLERANCES = {"distances": 1e-4, "confidence": 1e-3, "local_maps": 1e-3, "points1": 0.01, "points2": 0.01}
LEAST_MATCHES = 50  # empty answers would agree, and show nothing

Case = dict[str, Any]


def case(images: tuple[Any, ...], detector: cv2.Feature2D, as_floats: bool = False, **options: Any) -> Case:
    features = []
    for image in images[:2]:
        keypoints, rows = detector.detectAndCompute(image, None)
        frames = np.array([(*keypoint.pt, keypoint.size, keypoint.angle) for keypoint in keypoints])
        features += [frames, (rows - rows.mean(axis=0)) / 512 if as_floats else rows]
    return {"images": images[:2], "features": features, "options": options}


def cases() -> dict[str, Case]:
    sift, orb = cv2.SIFT_create(1000), cv2.ORB_create(1000)
    facade, objects = scenes.facade_pair(), scenes.moving_objects()
    target, clutter, _ = scenes.copies_in_clutter()
    return {
        "a facade, SIFT": case(facade, sift),
        "a facade, ORB": case(facade, orb),
        "a facade, the paper's preset": case(facade, sift, preset="paper"),
        "moving objects, ORB": case(objects, orb),
        "moving objects, signed floats": case(objects, sift, as_floats=True),
        "copies, SIFT": case((clutter, target), cv2.SIFT_create(3000), one_to_one=False),
    }


def answer(case: Case) -> dict[str, Any]:
    (image1, image2), (frames1, _, frames2, _) = case["images"], case["features"]
    found = match_arrays(*case["features"], **case["options"])
    points1, points2, kept = refine_matches(image1, frames1, image2, frames2, found)
    fields = ("pairs", "rounds", "regions", "distances", "confidence", "local_maps")
    return {name: getattr(found, name) for name in fields} | {
        "points1": points1,
        "points2": points2,
        "kept": kept,
    }


def differs(name: str, found: Any, expected: Any) -> bool:
    tolerance = TOLERANCES.get(name, 0)
    return found.shape != expected.shape or not np.allclose(found, expected, rtol=0, atol=tolerance)


def record(path: Path) -> None:
    path.write_bytes(pickle.dumps({name: (each, answer(each)) for name, each in cases().items()}))


def check(path: Path) -> None:
    failures = 0
    for name, (each, expected) in pickle.loads(path.read_bytes()).items():
        for kernel in KERNELS:
            os.environ[KERNEL_VARIABLE] = kernel
            found = answer(each)
            faults = [f"other {key}" for key in expected if differs(key, found[key], expected[key])]
            faults += ["too few"] * (len(found["pairs"]) < LEAST_MATCHES)
            print(f"{name}, {kernel}: {len(found['pairs'])} matches, {', '.join(faults) or 'the same'}")
            failures += bool(faults)
    if failures:
        sys.exit(f"{failures} answers are not those that were recorded")


if __name__ == "__main__":
    {"record": record, "check": check}[sys.argv[1]](Path(sys.argv[2]))
