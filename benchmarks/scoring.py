"""Runs matchers on pairs of photographs, and scores them. Only this project's matches are never cached."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import peers
import truths
from cache import Cache, digest
from data_files import grey_pixels
from datasets import Case
from features import Features, features_of, thinned
from truths import Figures, Matches

import progmatch_cv
from progmatch_cv.evaluation import evaluate

OURS, MANY_TO_ONE, REFINED = "Default", "Default, `one_to_one=False`", "Refined"
PEERS: dict[str, peers.Matcher] = {
    "Nearest neighbour": peers.nearest,
    "Ratio 0.8": peers.ratio,
    "Ratio 0.9": partial(peers.ratio, limit=0.9),
    "Mutual": peers.mutual,
    "GMS": peers.gms,
    "AdaLAM": peers.adalam,
}
PRESETS: dict[str, peers.Matcher] = {
    "Paper preset, non-progressive": partial(peers.progressive, preset="paper", progressive=False),
    "Paper preset": partial(peers.progressive, preset="paper"),
    OURS: peers.progressive,
    MANY_TO_ONE: partial(peers.progressive, one_to_one=False),
}
PAPER_MEASURES = {
    "putative_match_ratio": "Putative match ratio",
    "precision": "Precision",
    "matching_score": "Matching score",
}
# A change to the scoring makes the cached scores stale.
SCORING = digest(Path(truths.__file__).read_text(encoding="utf-8"))

Scores = dict[str, list[Figures]]  # by matcher, for each pair


class Scorer:
    """A matcher that is neither installed nor in the cache is left out, and `left_out` says why.

    Each pair is scored in so many `draws`, as hard pairs turn on luck.
    The peers may be given fewer, as they are slow.
    """

    def __init__(self, cache: Cache, draws: int = 1, peer_draws: int = 1) -> None:
        self._cache, self._draws, self._peer_draws = cache, draws, peer_draws
        self.left_out: set[str] = set()

    def against_truth(self, cases: list[Case], detector: str, count: int, names: Sequence[str]) -> Scores:
        # RANSAC takes most of the time, and runs without the GIL.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            pending = defaultdict(list)
            for name, case, _, matches in self._all_matches(cases, detector, count, names):
                key = (SCORING, case.truth, matches)
                pending[name].append(pool.submit(self._cache.get, key, partial(case.truth.score, matches)))
            return self._by_pair(
                {name: [job.result() for job in jobs] for name, jobs in pending.items()}, cases
            )

    def as_in_the_paper(
        self, cases: list[Case], detector: str, count: int, names: Sequence[str], threshold: float
    ) -> Scores:
        scores = defaultdict(list)
        for name, case, (a, b), matches in self._all_matches(cases, detector, count, names):
            found = evaluate(a.view.keypoints, b.view.keypoints, matches.pairs, case.truth.matrix, threshold)
            scores[name].append({measure: 100 * getattr(found, measure) for measure in PAPER_MEASURES})
        return self._by_pair(scores, cases)

    def _draws_of(self, name: str) -> int:
        return self._peer_draws if name in PEERS else self._draws

    def _by_pair(self, by_matcher: Scores, cases: list[Case]) -> Scores:
        """The means over the draws. A mean over some of the pairs could not be compared with the others."""
        scores = {}
        for name, rows in by_matcher.items():
            draws = self._draws_of(name)
            if len(rows) == draws * len(cases):
                scores[name] = [mean_of(rows[start : start + draws]) for start in range(0, len(rows), draws)]
        return scores

    def _all_matches(
        self, cases: list[Case], detector: str, count: int, names: Sequence[str]
    ) -> Iterator[tuple[str, Case, tuple[Features, Features], Matches]]:
        names = list(names)
        for case in cases:
            try:
                a, b = (features_of(one, detector, count, self._cache) for one in (case.first, case.second))
            except peers.Unavailable as error:
                self.left_out.add(str(error))
                return
            for name in tuple(names):
                try:
                    for drawn in (thinned(a, b, draw) for draw in range(self._draws_of(name))):
                        yield name, case, drawn, self._match(name, case, *drawn)
                except peers.Unavailable as error:
                    self.left_out.add(str(error))
                    names.remove(name)

    def _match(self, name: str, case: Case, a: Features, b: Features) -> Matches:
        if min(len(a.points), len(b.points)) < 2:  # OpenCV's matchers fail
            pairs = _indices([])
        elif name == REFINED:
            return _refined(case, a, b)
        elif name in PRESETS:
            pairs = _indices(PRESETS[name](a.view, b.view))
        else:
            key = (name, a.fingerprint, b.fingerprint)
            pairs = self._cache.get(key, lambda: {"pairs": _indices(PEERS[name](a.view, b.view))})["pairs"]
        return Matches(pairs, a.points[pairs[:, 0]], b.points[pairs[:, 1]], a.points, b.view.shape)


def _refined(case: Case, a: Features, b: Features) -> Matches:
    keypoints1, keypoints2 = a.view.keypoints, b.view.keypoints
    found = progmatch_cv.match_arrays(keypoints1, a.view.descriptors, keypoints2, b.view.descriptors)
    points1, points2, kept = progmatch_cv.refine_matches(
        grey_pixels(case.first), keypoints1, grey_pixels(case.second), keypoints2, found
    )
    return Matches(found.pairs[kept], points1.astype(float), points2.astype(float), a.points, b.view.shape)


def _indices(matches: list[cv2.DMatch]) -> np.ndarray:
    return np.array([(match.queryIdx, match.trainIdx) for match in matches], np.int32).reshape(-1, 2)


def mean_of(rows: list[Figures]) -> Figures:
    return {measure: float(np.mean([row[measure] for row in rows])) for measure in rows[0]}
