"""Times whole calls, KeyPoints in and DMatches out, beside OpenCV's matchers in the same run.

With a folder of Oxford or HPatches sequences it times photographs, and otherwise rendered scenes.
Set PROGMATCH_KERNEL=avx2 to time another kernel.
"""

import argparse
import importlib.util
import platform
import re
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import peers
import workloads
from probes import milliseconds, peak_megabytes

from progmatch_cv import MatchOptions, active_kernel, match_arrays
from progmatch_cv._app import UserError, positive
from progmatch_cv._engine.hardware.cores import available_cores, start_team
from progmatch_cv._engine.search.descriptors import Norm, choose_coding
from progmatch_cv._engine.search.index import Index
from progmatch_cv._kernel import current_kernel

PEERS = {"BFMatcher": peers.ratio, "FLANN": peers.flann}
ROWS = [
    ("sift", 2000, "BFMatcher"),
    ("kaze", 2000, "BFMatcher"),
    ("orb", 2000, "BFMatcher"),
    ("orb", 500, "BFMatcher"),
    ("sift", 10_000, "FLANN"),
]
SIZES = (500, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
# Where the keypoints of a unit square are moved to, to show that no layout slows the geometry down.
LAYOUTS = {
    "scattered": lambda points: points,
    "in 16 tight clusters": lambda points: np.floor(points * 4) / 4 + points / 100,
    "on a line": lambda points: points[:, :1] * (1, 0.5),
}

Views = tuple[peers.View, peers.View]


def print_table(header: list[str], rows: Iterable[list[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(
            f"| {' | '.join(f'{cell:.1f}' if isinstance(cell, float) else str(cell) for cell in row)} |",
            flush=True,
        )


def whole_calls(name: str, pairs: list[Views], peer: str) -> list[object]:
    matchers = PEERS[peer], peers.progressive, peers.progressive_with_ratio_loop
    times = np.array([milliseconds(*(partial(match, *pair) for match in matchers)) for pair in pairs])
    count = int(np.median([len(view.keypoints) for pair in pairs for view in pair]))
    gains = np.median(times[:, :1] / times[:, 1:], axis=0)
    return [f"{name} {count:,}", peer, *np.median(times, axis=0)[:2], *gains]


def search_alone(query: np.ndarray, train: np.ndarray) -> Iterable[list[object]]:
    k, kernel = MatchOptions().num_candidates, current_kernel()

    def ours() -> None:
        with start_team(None, len(query)) as team:
            coding = choose_coding(train, Norm.L2, False, kernel)
            index = Index(coding.encode(train, kernel, team), coding.metric, kernel, team)
            index.top_k(coding.encode(query, kernel, team), k, None, team)

    searches = {
        f"This search: encoding and top {k}": ours,
        "NumPy: the float32 product alone": lambda: query @ train.T,
    }
    if importlib.util.find_spec("faiss"):
        import faiss

        searches[f"faiss: exact top {k}"] = lambda: faiss.knn(query, train, k)
    # One at a time: BLAS threads spin after a call, and would slow the next search.
    return ([name, *milliseconds(search)] for name, search in searches.items())


def scaling(count: int) -> list[object]:
    pair = workloads.large_pair(count)
    call = partial(peers.progressive, *pair)
    return [f"{len(pair[0].keypoints):,}", f"{len(call()):,}", *milliseconds(call), peak_megabytes(call)]


def layout_times(name: str, sizes: list[int]) -> list[object]:
    random, times = np.random.default_rng(0), []
    for count in sizes:
        points, rows = (
            1000 * LAYOUTS[name](random.random((count, 2))),
            random.integers(0, 256, (count, 32), np.uint8),
        )
        frames = np.c_[points, random.uniform(2, 9, count), random.uniform(0, 360, count)]
        times.append(
            1000
            * milliseconds(partial(match_arrays, frames, rows, frames * (1.1, 1.1, 1.1, 1), rows))[0]
            / count
        )
    return [name, *times]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--pairs", type=positive, default=12, help="how many of the folder's pairs (12)")
    parser.add_argument("--largest", type=positive, default=SIZES[-1], help="keypoints a side (%(default)s)")
    args = parser.parse_args()
    images = workloads.photographs(args.folder, args.pairs) if args.folder else workloads.rendered()
    print(f"{processor()}, {available_cores()} cores, {active_kernel()} kernel, OpenCV {cv2.__version__}")
    print(f"Medians over {len(images)} {'pairs of photographs' if args.folder else 'rendered pairs'}")
    sizes = [size for size in SIZES if size <= max(args.largest, SIZES[0])]

    def rows() -> Iterable[list[object]]:
        for name, count, peer in ROWS:
            try:
                if count <= args.largest:
                    yield whole_calls(name.upper(), workloads.detected(images, name, count), peer)
            except UserError:
                yield [f"{name.upper()}: not in this OpenCV", *"-" * 5]
        if sizes[-1] > ROWS[-1][1]:
            yield whole_calls("Rendered SIFT", [workloads.large_pair(sizes[-1])], "FLANN")

    print_table(
        ["Keypoints a side", "Peer + ratio test", "Peer, ms", "match, ms", "Times as fast", "With knnMatch"],
        rows(),
    )
    pairs = workloads.detected(images, "sift", min(2000, args.largest))
    print_table(["Rendered SIFT keypoints", "Matches", "ms", "Peak MB above the inputs"], map(scaling, sizes))
    few = sizes[1::3] or sizes
    header = ["Microseconds a keypoint", *(f"{size:,}" for size in few)]
    print_table(header, (layout_times(name, few) for name in LAYOUTS))
    print_table(["Search alone, SIFT", "ms"], search_alone(*(view.descriptors for view in pairs[0])))


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"speed.py: {error}")
