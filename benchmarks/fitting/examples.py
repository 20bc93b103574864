"""Pairs with known answers, over many sizes, keypoint counts, detectors, masks and grids."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np
from cache import Cache
from data_files import Photograph, grey_pixels
from datasets import Case, find_cases
from features import LEARNED, TAKE_A_COUNT, detect_features, features_of
from numpy.random import Generator
from peers import Unavailable
from truths import CORRECT_PIXELS, Cameras

from progmatch_cv._app import UserError
from progmatch_cv._inputs.limits import MAX_KEYPOINTS
from progmatch_cv.data._scenes import transform

from . import views
from .patterns import PATTERNS

# A region is judged as a whole, so its matches may lie this much farther off than a correct one.
LENIENCE = 1.5
RENDERED_DETECTORS = {"sift": 0.44, "orb": 0.4, "akaze": 0.04, "brisk": 0.03, "gftt": 0.04, "grid": 0.05}
PHOTOGRAPH_ROWS = [
    *(("sift", count) for count in (150, 500, 2000)),
    *(("orb", count) for count in (150, 500, 2000)),
    *((detector, 2000) for detector in ("kaze", "surf")),
    *itertools.product(LEARNED, (700, 2000)),
    ("kaze", 300),
]
FURTHER_ROWS = [(detector, 1500) for detector in ("sift", "orb", "kaze")]
FARTHEST_APART = 6  # Views that are further apart along a path seldom overlap.
UNRELATED_SIDES = (320, 640, 1024)
UNRELATED_ROWS = [("sift", 500), ("orb", 500), ("sift", 2000), ("orb", 2000)]
# Stored features have one picture size, so their pairs differ by their numbers of keypoints.
LEARNED_SHARE, LEARNED_COUNTS = 0.15, (500, 1000, 2000)
MASKED_SHARE, BARE_SHARE, MANY_TO_ONE_SHARE = 0.1, 0.1, 0.1
LEAST_KEYPOINTS = 3
PAIRS_FOR_EACH_VIEW = 1  # Each view of a data set meets so many of other scenes.
SMALLEST_FOR_ANY_DETECTOR = 90  # ORB finds nothing in a smaller picture.
OTHERS = 3  # Each rendered view meets so many unrelated ones of its own kind, and so many of any.
# These patterns truly share letters, corners or arcs. A lone symbol, with few keypoints, shares none.
SELF_SIMILAR, FEW_KEYPOINTS = {"text", "repeats", "symbols", "drawing"}, 40

#: From the matched points of each image, which matches are correct: 1, 0, or NaN where that is unknown.
Judge = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Side:
    scene: str
    frames: np.ndarray
    descriptors: np.ndarray


@dataclass(frozen=True)
class Example:
    kind: str
    query: Side
    train: Side
    judge: Judge | None  # None if the two are unrelated
    #: Where a mask is to allow each query's partner, and how far from there in x and in y.
    window: tuple[np.ndarray, np.ndarray] | None = None
    one_to_one: bool = True

    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.query.frames, self.query.descriptors, self.train.frames, self.train.descriptors

    def mask(self) -> np.ndarray | None:
        if self.window is None:
            return None
        (x, y), (u, v) = np.float32(self.window[0].T), np.float32(self.train.frames[:, :2].T)
        return (abs(x[:, None] - u) < self.window[1][0]) & (abs(y[:, None] - v) < self.window[1][1])

    def reversed(self) -> "Example":
        judge = self.judge and (lambda points1, points2: self.judge(points2, points1))
        return replace(self, query=self.train, train=self.query, judge=judge)


def side_of(scene: str, image: np.ndarray, detector: str, count: int, cache: Cache) -> Side:
    def on_a_grid() -> dict[str, np.ndarray]:
        step = max(6, round(np.sqrt(image.size / count)))
        places = itertools.product(*(range(step, side - step, step) for side in image.shape))
        keypoints, rows = cv2.SIFT_create().compute(
            image, [cv2.KeyPoint(x, y, 0.7 * step, 0) for y, x in places]
        )
        return {"frames": np.array([(*k.pt, k.size, k.angle) for k in keypoints]), "descriptors": rows}

    asked = count if detector in (*TAKE_A_COUNT, "grid") else MAX_KEYPOINTS
    found = cache.get(
        (image, detector, asked),
        on_a_grid if detector == "grid" else lambda: detect_features(image, detector, asked),
    )
    return usable(scene, found["frames"][:count], found["descriptors"][:count])


def usable(scene: str, frames: np.ndarray, descriptors: np.ndarray) -> Side:
    """Without the rows that the matcher takes for padding."""
    if len(frames):
        is_kept = descriptors.any(axis=1) & np.r_[True, np.diff(frames[:, :4], axis=0).any(axis=1)]
        frames, descriptors = frames[is_kept], descriptors[is_kept]
    return Side(scene, frames[:, :4], descriptors)


def varied(random: Generator, example: Example, truth: np.ndarray | None = None) -> Example:
    """Now and then it gains a mask, loses its angles and sizes, or is matched many to one."""
    places = example.query.frames[:, :2]
    if random.random() < MASKED_SHARE and (truth is not None or example.judge is None):
        reach = (
            np.full(2, views.log_uniform(random, 6, 150)) if random.random() < 0.7 else np.array([1e4, 2.5])
        )
        places = (
            places if truth is None else transform(truth, places) + random.uniform(-0.5, 0.5) * reach.min()
        )
        example = replace(example, window=(places, reach))
    if random.random() < BARE_SHARE:
        query, train = (replace(side, frames=side.frames[:, :2]) for side in (example.query, example.train))
        example = replace(example, query=query, train=train)
    return replace(example, one_to_one=random.random() >= MANY_TO_ONE_SHARE)


def by_homographies(
    truths: list[np.ndarray], pixels: float, points1: np.ndarray, points2: np.ndarray
) -> np.ndarray:
    """A match is correct if one of them carries either of its ends near to the other."""
    forward = [np.hypot(*(transform(truth, points1) - points2).T) for truth in truths]
    backward = [np.hypot(*(transform(np.linalg.inv(truth), points2) - points1).T) for truth in truths]
    return np.float32(np.min(forward + backward, axis=0) < pixels)


class Examples:
    """The photographs are the data sets of docs/results.md, and any in a folder named `strangers`."""

    def __init__(self, folder: Path, cache: Cache, scenes: Collection[str] | None = None) -> None:
        """It takes only the named `scenes`, and with None all."""
        by_kind = find_cases([folder], every_scene=True)
        cases = [case for kind, cases in by_kind.items() if kind != "unrelated" for case in cases]
        strangers = {path.stem: Photograph(path) for path in sorted(folder.rglob("strangers/*.jpg"))}
        present = {case.scene for case in cases} | set(strangers)
        scenes = present if scenes is None else scenes
        if absent := sorted(set(scenes) - present):
            raise UserError(f"{folder} lacks {', '.join(absent)}: docs/results.md says what to download")
        self.cases = [case for case in cases if case.scene in scenes]
        self._cache = cache
        firsts = {case.scene: case.first for case in reversed(self.cases) if is_a_scene_of_its_own(case)}
        firsts |= {name: photograph for name, photograph in strangers.items() if name in scenes}
        self._firsts = firsts
        self.pictures = {scene: grey_pixels(photograph) for scene, photograph in sorted(firsts.items())}
        self._photograph = functools.cache(self._read_photograph)
        self._whole = functools.cache(self._read_whole)

    def _read_photograph(self, scene: str, photograph: Photograph, detector: str, count: int) -> Side | None:
        if detector in (*LEARNED, "surf") and not photograph.path.with_suffix(f".{detector}.npz").exists():
            return None
        try:
            view = features_of(photograph, detector, count, self._cache).view
        except Unavailable:
            return None
        return usable(scene, np.array([(*k.pt, k.size, k.angle) for k in view.keypoints]), view.descriptors)

    def _read_whole(self, scene: str, side: int, detector: str, count: int) -> Side:
        picture = self.pictures[scene]
        zoom = min(1, side / max(picture.shape))
        small = cv2.resize(picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
        return side_of(scene, small, detector, count, self._cache)

    def photographs(self, seed: int, part: slice = slice(None)) -> Iterator[Example]:
        """A part of the data sets' pairs with every detector, and their views against other scenes'."""
        random, own_scenes = np.random.default_rng([seed, part.start or 0]), defaultdict(list)
        further = itertools.product(further_cases(self.cases), FURTHER_ROWS)
        for case, row in [*itertools.product(self.cases, PHOTOGRAPH_ROWS), *further][part]:
            query, train = (self._photograph(case.scene, one, *row) for one in (case.first, case.second))
            if query and train:
                example = Example(
                    "moving" if case.kind == "moving" else "photographs",
                    query,
                    train,
                    functools.partial(case.truth.judge, lenience=LENIENCE),
                )
                yield varied(random, example, getattr(case.truth, "matrix", None))
                if row[1] > 500:
                    yield varied(random, example.reversed())
                if case.scene in self.pictures and is_a_scene_of_its_own(case):
                    own_scenes[row] += query, train
        for sides in own_scenes.values():
            for first, second in random.integers(len(sides), size=(PAIRS_FOR_EACH_VIEW * len(sides), 2)):
                if sides[first].scene != sides[second].scene:
                    yield Example("unrelated photographs", sides[first], sides[second], None)

    def unrelated_photographs(self, count: int, seed: int | list[int]) -> Iterator[Example]:
        """Whole photographs at three sizes with the commonest detectors, and with stored XFeat features."""
        random = np.random.default_rng(seed)
        for _ in range(count):
            row = UNRELATED_ROWS[random.integers(len(UNRELATED_ROWS))]
            scenes = [str(scene) for scene in random.choice(list(self.pictures), 2, replace=False)]
            sides = [None]
            if random.random() < LEARNED_SHARE:
                learned = "xfeat", int(random.choice(LEARNED_COUNTS))
                sides = [self._photograph(scene, self._firsts[scene], *learned) for scene in scenes]
            if not all(sides):
                sides = [self._whole(scene, int(random.choice(UNRELATED_SIDES)), *row) for scene in scenes]
            yield varied(random, Example("unrelated photographs", *sides, None))

    def rendered(self, numbers: range, seed: int = 0) -> Iterator[Example]:
        """Related views of patterns and of pieces of photographs, and unrelated ones."""
        earlier: dict[str, list[Side]] = defaultdict(list)
        for number in numbers:
            random = np.random.default_rng([seed + 1, number])
            detector = str(random.choice(list(RENDERED_DETECTORS), p=list(RENDERED_DETECTORS.values())))
            scene, (*images, truths) = self._views(random) if number % 2 else difficult_views(random)
            most = int(
                random.choice([500, 1000] if detector == "grid" else [150, 500, 1000, 2000, 2000, 4000])
            )
            if min(images[0].shape) < SMALLEST_FOR_ANY_DETECTOR:
                detector, most = "sift", max(most, 1000)
            query, train = (side_of(scene, image, detector, most, self._cache) for image in images)
            if min(len(query.frames), len(train.frames)) < LEAST_KEYPOINTS:
                continue
            kind = scene if scene in ("repeats", "ridges") else "rendered"
            example = Example(
                kind,
                query,
                train,
                functools.partial(by_homographies, truths, LENIENCE * CORRECT_PIXELS),
            )
            yield varied(random, example, truths[0] if len(truths) == 1 else None)
            yield varied(random, example.reversed())
            yield from against_others(random, query, earlier[detector])
            earlier[detector].append(train)

    def _picture(self, random: Generator) -> tuple[str, np.ndarray]:
        side = views.log_uniform(random, 220, 900)
        if random.random() < 0.5:
            name = str(random.choice(list(PATTERNS)))
            return name, PATTERNS[name](random, tuple(int(side * random.uniform(0.7, 1)) for _ in range(2)))
        name = str(random.choice(list(self.pictures)))
        return name, views.piece_of(random, self.pictures[name], side)

    def _views(self, random: Generator) -> tuple[str, views.Views]:
        name, picture = self._picture(random)
        choice = random.random()
        if choice < 0.5:
            return name, views.moved_camera(random, picture)
        other, scene = self._picture(random)
        if other == name and name not in PATTERNS:
            return name, views.moved_camera(random, picture)
        arrange = views.object_in_scene if choice < 0.7 else views.moved_objects
        return f"{name}+{other}", arrange(random, picture, scene)


def further_cases(cases: list[Case]) -> Iterator[Case]:
    """The pairs of views with cameras that the data sets do not list. Many hold only look-alikes."""
    listed, views_of = {(case.first, case.second) for case in cases}, defaultdict(dict)
    for case in cases:
        if isinstance(case.truth, Cameras):
            views_of[case.kind, case.scene] |= {case.first: case.truth.first, case.second: case.truth.second}
    for (kind, scene), cameras in views_of.items():
        for (one, first), (other, second) in itertools.combinations(enumerate(cameras), 2):
            if other - one <= FARTHEST_APART and not {(first, second), (second, first)} & listed:
                yield Case(kind, scene, first, second, Cameras(cameras[first], cameras[second]))


def difficult_views(random: Generator) -> tuple[str, views.Views]:
    """The kinds on which a wrong answer looks most like a right one."""
    choice, size = random.random(), (int(random.integers(300, 560)), int(random.integers(500, 1100)))
    if choice < 0.3:
        return "repeats", views.scrolled(random, PATTERNS["repeats"](random, size))
    if choice < 0.55:
        return "symbols", views.symbol_on_page(random, PATTERNS["symbols"](random, size[::-1]))
    name = "ridges" if choice < 0.8 else str(random.choice(["repeats", "drawing", "blobs"]))
    side = int(random.integers(200, 320 if name == "ridges" else 600))
    return name, views.moved_camera(random, PATTERNS[name](random, (side, side)))


def against_others(random: Generator, query: Side, earlier: list[Side]) -> Iterator[Example]:
    """Pairs it with other drawings of its own pattern, and with other pictures."""
    names = set(query.scene.split("+"))
    others = [side for side in earlier if not names & set(side.scene.split("+")) - set(PATTERNS)]
    alike = [side for side in others if side.scene == query.scene][-OTHERS:]
    for other in (*alike, *(others[k] for k in random.permutation(len(others))[:OTHERS])):
        are_alike = all(SELF_SIMILAR & set(side.scene.split("+")) for side in (query, other))
        shares = are_alike and len(query.frames) > FEW_KEYPOINTS
        example = Example("alike patterns" if shares else "unrelated pieces", query, other, None)
        yield varied(random, example if random.random() < 0.7 else example.reversed())


def is_a_scene_of_its_own(case: Case) -> bool:
    """The buildings are one castle, the moving objects share a desk, and steep views repeat other scenes."""
    if case.kind in ("buildings", "moving"):
        return case.scene in ("fountain-P11", "dinobooks")
    return case.first.path.parent.parent.name != "extreme"
