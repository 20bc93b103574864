"""Times whole calls, KeyPoints in and DMatches out, with each kernel and beside OpenCV's matchers.

With a folder of Oxford or HPatches sequences it times photographs, and otherwise rendered scenes.
"""

import argparse
import os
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

from progmatch_cv import MatchOptions, match_arrays
from progmatch_cv._app import UserError, positive
from progmatch_cv._engine.hardware.cores import available_cores, start_team
from progmatch_cv._engine.search.coding import Coding
from progmatch_cv._engine.search.descriptors import Norm
from progmatch_cv._engine.search.index import Index
from progmatch_cv._engine.search.rows import Rows
from progmatch_cv._inputs.kernel import KERNEL_VARIABLE, KERNELS

PEERS = {"BFMatcher": peers.ratio, "FLANN": peers.flann}
ROWS = [
    ("sift", 150, "BFMatcher"),
    ("orb", 500, "BFMatcher"),
    ("sift", 500, "BFMatcher"),
    ("orb", 2000, "BFMatcher"),
    ("kaze", 2000, "BFMatcher"),
    ("sift", 2000, "BFMatcher"),
    ("sift", 10_000, "FLANN"),
]
SIZES = (500, 2000, 5000, 10_000, 20_000, 50_000, 100_000)
# Where the keypoints of a unit square are moved to, to show that no layout slows the geometry down.
LAYOUTS = {
    "scattered": lambda points: points,
    "in 16 tight clusters": lambda points: np.floor(points * 4) / 4 + points / 100,
    "on a line": lambda points: points[:, :1] * (1, 0.5),
    "at one position": lambda points: 0 * points,
}
# Descriptor bytes that a core could compare in a cycle, if its vector ports did nothing else. SIFT: a byte
# product to a lane, on two ports. ORB: for every other bit, 4.5 logical operations on 256 rows and four
# ports, or with AVX-512 two operations on 512 rows and two ports.
PEAK_BYTES_A_CYCLE = {
    "avx2": {"sift": 64, "orb": 4 * 256 / (4.5 * 4)},
    "avx512": {"sift": 128, "orb": 2 * 512 / (2 * 4)},
    "avx512-vnni": {"sift": 128, "orb": 2 * 512 / (2 * 4)},
}

Views = tuple[peers.View, peers.View]


def print_table(header: list[str], rows: Iterable[list[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        cells = (f"{cell:.{1 + (cell < 2)}f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def whole_calls(name: str, pairs: list[Views], peer: str, kernels: list[str]) -> dict[str, list[object]]:
    """A row for each kernel. Each takes its own turns with the peer, which leaves the caches cold."""
    matchers = PEERS[peer], peers.progressive, peers.progressive_with_ratio_loop
    count = int(np.median([len(view.keypoints) for pair in pairs for view in pair]))
    rows = {}
    for kernel in kernels:
        os.environ[KERNEL_VARIABLE] = kernel
        times = [milliseconds(*(partial(match, *pair) for match in matchers)) for pair in pairs]
        theirs, match, knn = np.exp(np.log(times).mean(axis=0))
        rows[kernel] = [f"{name} {count:,}", peer, theirs, match, theirs / match, theirs / knn]
    return rows


def search_rate(name: str, kernel_name: str, pair: Views, gigahertz: float) -> list[object]:
    """Of one thread, for the top k with their selection."""
    kernel, (query, train) = KERNELS[kernel_name], (Rows(view.descriptors, Norm(view.norm)) for view in pair)
    with start_team(1, query.count) as team:
        coding = Coding(train, False, kernel)
        index = Index(coding.encode(train, kernel, team), kernel, team)
        codes = coding.encode(query, kernel, team)
        (time,) = milliseconds(partial(index.top_k, codes, MatchOptions().num_candidates, None, team))
    rate = codes.count * codes.width * train.count / time / 1e6
    peak = PEAK_BYTES_A_CYCLE.get(kernel_name, {}).get(name)
    share = f"{rate / gigahertz / peak:.0%}" if peak and gigahertz else "-"
    return [f"{name.upper()}, {kernel_name}", time, rate, share]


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


def processor() -> tuple[str, float]:
    """Its name, and its clock rate in GHz or 0."""
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name, clock = (re.search(rf"{field}\s*: (.*)", info) for field in ("model name", "cpu MHz"))
    return name[1] if name else platform.processor(), float(clock[1]) / 1000 if clock else 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--pairs", type=positive, default=12, help="how many of the folder's pairs (12)")
    parser.add_argument("--largest", type=positive, default=SIZES[-1], help="keypoints a side (%(default)s)")
    parser.add_argument("--kernels", nargs="+", choices=KERNELS, default=list(KERNELS), help="(all)")
    args = parser.parse_args()
    images = workloads.photographs(args.folder, args.pairs) if args.folder else workloads.rendered()
    model, gigahertz = processor()
    print(f"{model}, {gigahertz:.1f} GHz, {available_cores()} cores, OpenCV {cv2.__version__}")
    print(f"Geometric means over {len(images)} {'pairs of photographs' if args.folder else 'rendered pairs'}")
    sizes = [size for size in SIZES if size <= max(args.largest, SIZES[0])]

    rows = []
    for name, count, peer in (row for row in ROWS if row[1] <= args.largest):
        try:
            rows.append(
                whole_calls(name.upper(), workloads.detected(images, name, count), peer, args.kernels)
            )
        except UserError:
            print(f"{name.upper()} is not in this OpenCV")
    if sizes[-1] > ROWS[-1][1]:
        rows.append(whole_calls("Rendered SIFT", [workloads.large_pair(sizes[-1])], "FLANN", args.kernels))
    for kernel in args.kernels:
        header = ["Peer + ratio test", "Peer, ms", "match, ms", "Times as fast", "With knnMatch"]
        print_table([f"Keypoints a side, {kernel} kernel", *header], (row[kernel] for row in rows))

    pairs = {
        name: workloads.detected(images[:1], name, min(2000, args.largest))[0] for name in ("sift", "orb")
    }
    print_table(
        ["Search alone, one thread", "ms", "Billion bytes compared a second", "Of the peak rate"],
        (search_rate(name, kernel, pairs[name], gigahertz) for kernel in args.kernels for name in pairs),
    )
    os.environ[KERNEL_VARIABLE] = args.kernels[0]
    print_table(["Rendered SIFT keypoints", "Matches", "ms", "Peak MB above the inputs"], map(scaling, sizes))
    few = sizes[1::3] or sizes
    header = ["Microseconds a keypoint", *(f"{size:,}" for size in few)]
    print_table(header, (layout_times(name, few) for name in LAYOUTS))


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"speed.py: {error}")
