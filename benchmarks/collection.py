"""One query against many added images, beside FLANN and faiss; and the pairs that similar_pairs keeps.

Each folder has a subfolder of views for each scene. Its first view is added, and the next five are
queries. With no folders the scenes are rendered.
"""

import argparse
import contextlib
import functools
import pickle
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from cache import Cache
from libraries import Library, Shot, detected, views_of_scenes
from probes import peak_megabytes, resident_megabytes
from speed import print_table

from progmatch_cv import ProgressiveMatcher, match_many, patch, similar_pairs
from progmatch_cv._app import UserError, positive
from progmatch_cv._engine.hardware.cores import start_team
from progmatch_cv._engine.search.inverted_file import PROBES, SAMPLE_PER_WORD
from progmatch_cv._engine.search.voting import MOST_NEAREST
from progmatch_cv._inputs.features import checked_features
from progmatch_cv._patch import scope
from progmatch_cv._patch.detection import Detection

PARTS = ("queries", "faiss", "growth", "losses", "pairs")
KEYPOINTS, PAIR_KEYPOINTS = 500, 2000
FLANN = {
    "sift": {"algorithm": 1, "trees": 4},
    "orb": {"algorithm": 6, "table_number": 6, "key_size": 20, "multi_probe_level": 1},
}
RATIO = 0.8
MISLEADING_VOTES = 10
GROWTH = 10
FRAMES_PER_QUERY, COPIES = 80, 1000
VIDEO_HEADER = [
    "Frames",
    "FLANN, ms",
    "knnMatch, ms",
    "Best image, ms",
    f"Among {COPIES:,} copies, ms",
    "Least share of the best score",
    "Unpickling / first query, ms",
]
PER_IMAGE, BEST_PARTNERS = 8, 3

Row = list[object]


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


class Script:
    """A user's script, in one of four ways: "FLANN", the same "with no edit", "swapped" or "exhaustive"."""

    def __init__(self, way: str, detector: str, images: list[Shot]) -> None:
        self._way, self._num_images = way, len(images)
        self._is_edited = way in ("swapped", "exhaustive")
        self._kept = [n for n, image in enumerate(images) if len(image.frames) >= 5]  # as FLANN needs
        descriptors = [images[n].descriptors for n in self._kept]
        keypoints = [[self._as_detected(images[n]) for n in self._kept]]
        cv2.setRNGSeed(1)
        self.matcher = (
            ProgressiveMatcher(exhaustive=way == "exhaustive")
            if self._is_edited
            else cv2.FlannBasedMatcher(FLANN[detector], {"checks": 50})
        )
        self.build_seconds = timed(lambda: self.matcher.add(descriptors, *keypoints[: self._is_edited]))[0]
        self.build_seconds += timed(self.matcher.train)[0]

    def _as_detected(self, shot: Shot) -> list[cv2.KeyPoint]:
        """The features come from the cache, so the patch is told of them as if they were just detected."""
        keypoints = [] if self._way == "FLANN" else shot.keypoints()
        if self._way == "with no edit":
            scope._state._hooks.memory.remember(Detection(keypoints, shot.descriptors))
        return keypoints

    def answer(self, query: Shot, scene: int) -> tuple[bool, bool, float]:
        """Whether the scene gets most votes, whether a wrong image gets many, and the milliseconds."""
        keypoints, start = self._as_detected(query), time.perf_counter()
        rows = self.matcher.knnMatch(
            query.descriptors, k=2, **({"queryKpts": keypoints} if self._is_edited else {})
        )
        good = [
            self._kept[row[0].imgIdx]
            for row in rows
            if len(row) == 2 and row[0].distance < RATIO * row[1].distance
        ]
        seconds = time.perf_counter() - start
        votes = np.bincount(good, minlength=self._num_images)
        rival = np.delete(votes, scene).max()
        return votes[scene] > rival, rival >= MISLEADING_VOTES, 1000 * seconds

    def answers(self, library: Library) -> np.ndarray:
        return np.array([self.answer(*query) for query in library.queries])


def queries(library: Library, detector: str, count: int) -> Iterator[Row]:
    images, flann_ms = library.images(count), 0
    for way in ("FLANN", "swapped", "with no edit"):
        with patch() if way == "with no edit" else contextlib.nullcontext() as report:
            script = Script(way, detector, images)
            right, misled, ms = script.answers(library).T
        if report is not None and report.left_to_opencv:
            raise UserError(f"the script with no edit cannot be timed: {report}")
        flann_ms = flann_ms or ms.mean()
        times = f"{ms.mean():.1f}", f"{flann_ms / ms.mean():.1f}", f"{script.build_seconds:.2f}"
        yield [f"{detector.upper()}, {way}", f"{right.sum():.0f} of {len(right)}", int(misled.sum()), *times]


def beside_faiss(library: Library, detector: str, count: int) -> Iterator[Row]:
    """The index alone. faiss gets as many words, probes, neighbours and bytes, and counts no votes."""
    try:
        import faiss
    except ImportError:
        yield ["faiss is not installed", *[""] * 4]
        return
    images = [image for image in library.images(count) if len(image.frames)]
    matcher = ProgressiveMatcher()
    matcher.add([image.descriptors for image in images], [image.frames for image in images])
    our_build, rows = timed(matcher.train)[0], np.vstack([image.descriptors for image in images])
    if (file := matcher._collection.index.file) is None:
        raise UserError("--images is too few for an index")
    words, width = file.vocabulary.size, file.vocabulary.width
    if detector == "sift":
        peer = faiss.index_factory(rows.shape[1], f"PCA{width},IVF{words},SQ8")
        lists = faiss.extract_index_ivf(peer)
    else:
        lists = peer = faiss.index_binary_factory(8 * width, f"BIVF{words}")
    lists.nprobe, lists.cp.niter, lists.cp.min_points_per_centroid = PROBES, 2, 1
    sample = rows[np.random.default_rng(0).permutation(len(rows))[: SAMPLE_PER_WORD * words]]
    peer_build = timed(lambda: peer.train(sample))[0] + timed(lambda: peer.add(rows))[0]

    def ours(query: Shot) -> None:
        with start_team(None, len(query.frames)) as team:
            file.votes(checked_features(("", ""), *query, None, "default"), {}, 0, team)

    ms = [
        1000 * np.mean([timed(functools.partial(search, query))[0] for query, _ in library.queries])
        for search in (ours, lambda query: peer.search(query.descriptors, MOST_NEAREST))
    ]
    yield [detector.upper(), f"{our_build:.2f}", f"{peer_build:.2f}", f"{ms[0]:.1f}", f"{ms[1]:.1f}"]


def growth(library: Library, detector: str, count: int) -> Iterator[Row]:
    """The two sizes take turns at the queries, so that a change in the machine's load hits both alike."""
    images = library.images(GROWTH * count)
    scripts = [Script("swapped", detector, images[:size]) for size in (count, len(images))]
    answers = np.array([[script.answer(*query) for script in scripts] for query in library.queries])
    for n, size in enumerate((count, len(images))):
        right, misled, ms = answers[:, n].T
        matcher = ProgressiveMatcher()
        held, peak = _megabytes(matcher, images[:size])
        descriptor_bytes = sum(image.descriptors.nbytes for image in images[:size])
        rows = sum(len(image.frames) for image in images[:size])
        memory = " / ".join(f"{(each * 2**20 - descriptor_bytes) / rows:.0f}" for each in (held, peak))
        cells = (
            f"{right.sum():.0f}",
            f"{misled.sum():.0f}",
            f"{ms.mean():.1f}",
            f"{scripts[n].build_seconds:.1f}",
        )
        yield [f"{detector.upper()}, {size:,}", *cells, memory, _one_by_one(images[:size])]


def _megabytes(matcher: ProgressiveMatcher, images: list[Shot]) -> tuple[float, float]:
    def build() -> None:
        matcher.add([image.descriptors for image in images], [image.frames for image in images])
        matcher.train()
        matcher.match(images[0].descriptors, queryKpts=images[0].frames)

    before = resident_megabytes()
    peak = peak_megabytes(build)
    return resident_megabytes() - before, peak


def _one_by_one(images: list[Shot]) -> str:
    matcher = ProgressiveMatcher()

    def add(image: Shot) -> None:
        matcher.add(image.descriptors, image.frames)
        matcher.train()

    seconds = [timed(functools.partial(add, image))[0] for image in images]
    return f"{1000 * np.mean(seconds):.1f} / {1000 * max(seconds):.0f}"


def losses(library: Library, detector: str, count: int) -> Iterator[Row]:
    images = library.images(count)
    short, full = (Script(way, detector, images).answers(library)[:, 0] for way in ("swapped", "exhaustive"))
    yield [detector.upper(), int(short.sum()), int(full.sum()), np.sum(full > short), np.sum(short > full)]


def video_frames(path: Path, detector: str, cache: Cache) -> Row:
    """Some frames are the queries, and the others are added. Each time is the best of three."""
    capture = cv2.VideoCapture(str(path))
    pictures = [cv2.cvtColor(capture.retrieve()[1], cv2.COLOR_BGR2GRAY) for _ in iter(capture.grab, False)]
    if len(pictures) < 2:
        raise UserError(f"{path} should be a video")
    shots = detected(pictures, detector, KEYPOINTS, cache)
    asked, added = shots[::FRAMES_PER_QUERY], [shot for n, shot in enumerate(shots) if n % FRAMES_PER_QUERY]
    flann, ours, copies = (
        Script(way, detector, images).matcher
        for way, images in (("FLANN", added), ("swapped", added), ("swapped", added[:1] * COPIES))
    )

    def ms(method: Callable[..., Any], query: Shot, **keywords: Any) -> float:
        return 1000 * min(timed(lambda: method(query.descriptors, **keywords))[0] for _ in range(3))

    def best_score(query: Shot, most: int | None) -> float:
        return ours.rankImages(query.descriptors, queryKpts=query.frames, maxImages=most)[0][1].score

    times = [
        [
            ms(flann.knnMatch, query, k=2),
            ms(ours.knnMatch, query, k=2, queryKpts=query.frames),
            ms(ours.rankImages, query, maxImages=1, queryKpts=query.frames),
        ]
        for query in asked
    ]
    share = min(best_score(query, 1) / best_score(query, None) for query in asked)
    among_copies = ms(copies.rankImages, asked[0], maxImages=1, queryKpts=asked[0].frames)
    loading, loaded = timed(functools.partial(pickle.loads, pickle.dumps(ours)))
    first = timed(lambda: loaded.match(asked[0].descriptors, queryKpts=asked[0].frames))[0]
    cells = [f"{each:.1f}" for each in (*np.mean(times, axis=0), among_copies)]
    return [
        f"{detector.upper()}, {len(added)}",
        *cells,
        f"{share:.2f}",
        f"{1000 * loading:.0f} / {1000 * first:.0f}",
    ]


def kept_pairs(folders: list[Path], detector: str, cache: Cache) -> Row:
    shots = detected(
        [view for views in views_of_scenes(folders) for view in views], detector, PAIR_KEYPOINTS, cache
    )
    counts, is_kept = np.zeros((len(shots),) * 2), np.zeros((len(shots),) * 2, bool)
    for pair in match_many(shots):
        counts[pair.first, pair.second] = counts[pair.second, pair.first] = len(pair.matches)
    pairs = similar_pairs(shots, PER_IMAGE)
    for first, second in pairs:
        is_kept[first, second] = is_kept[second, first] = True
    best = np.argsort(-counts, axis=1, kind="stable")[:, :BEST_PARTNERS]
    share = np.take_along_axis(is_kept, best, 1)[np.take_along_axis(counts, best, 1) > 0].mean()
    return [
        detector.upper(),
        len(shots),
        f"{len(pairs)} of {len(shots) * (len(shots) - 1) // 2}",
        f"{share:.1%}",
    ]


TABLES = {
    "queries": (queries, ["Script", "Right", "Misled", "Query, ms", "Times as fast", "add and train, s"]),
    "faiss": (beside_faiss, ["Index", "Build, s", "faiss, s", "Search, ms", "faiss, ms"]),
    "growth": (
        growth,
        [
            "Images",
            "Right",
            "Misled",
            "Query, ms",
            "add and train, s",
            "Bytes a keypoint, held / peak",
            "Adding one, ms: mean / most",
        ],
    ),
    "losses": (losses, ["Right queries", "Shortlist", "Every image", "Lost", "Gained"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument(
        "--others", type=Path, help="a folder of other pictures, whose pieces fill the collection"
    )
    parser.add_argument("--images", type=positive, default=1000, help="`growth` also takes ten times as many")
    parser.add_argument("--video", type=Path, help="measure only a collection of this video's frames")
    parser.add_argument("--detectors", nargs="+", choices=FLANN, default=list(FLANN))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--cache", type=Path, default=Path("build/collection"), help="for the features")
    args = parser.parse_args()
    cache = Cache(args.cache)
    if args.video:
        print_table(VIDEO_HEADER, (video_frames(args.video, name, cache) for name in args.detectors))
        return
    library = functools.cache(lambda detector: Library(args.folders, args.others, detector, KEYPOINTS, cache))
    for part in args.parts:
        if part == "pairs":
            header = ["similar_pairs", "Images", "Pairs", "Best partners kept"]
            print_table(header, (kept_pairs(args.folders, detector, cache) for detector in args.detectors))
        else:
            rows, header = TABLES[part]
            print_table(
                header, (row for name in args.detectors for row in rows(library(name), name, args.images))
            )


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        raise SystemExit(f"collection.py: {error}") from None
