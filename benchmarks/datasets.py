"""Finds pairs of photographs with ground truth, in the layouts that docs/results.md lists."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import data_files as files
import numpy as np
from data_files import Photograph, find_image
from truths import Camera, Cameras, Disparity, Homography, MovedObjects, Truth, Unrelated

from progmatch_cv._app import UserError

# The name of a homography file, and what stands before the number in an image's name.
SEQUENCE_LAYOUTS = {r"H1to(\d+)p(?:\.txt)?": "img", r"H_1_(\d+)(?:\.txt)?": ""}
# The names of the authors' archives, and those by which the scenes are known.
STRECHA_NAMES = {
    "castle_dense": "castle-P19",
    "castle_entry_dense": "entry-P10",
    "fountain_dense": "fountain-P11",
}
CAMERAS_APART = (1, 2, 3)
# Middlebury's 2003 scenes come at three widths, each with the disparities of the largest.
LEVELS_PER_PIXEL_2003, LEVELS_PER_PIXEL_2001, LEVELS_PER_PIXEL_TSUKUBA = {450: 4, 900: 2, 1800: 1}, 8, 16
# All pairs of a scene's photographs are scored, so a scene of hundreds gives only this many.
PHOTOGRAPHS_PER_LANDMARK = 10
MOST_UNRELATED_SEQUENCES = 8

# A download may hold more than docs/results.md was measured on.
DOCUMENTED_SCENES = {
    "planar": {"bark", "bikes", "boat", "graf", "leuven", "trees", "ubc", "wall"},
    "buildings": {"castle-P19", "entry-P10", "fountain-P11"},
    "tourists": {"sacre_coeur"},
    "varied": {"blowtorch", "dtu65", "fox", "gnomes", "kermit", "reichstag", "temple"},
    "sensors": {
        *("aerial_CS3", "aerial_DN3", "aerial_OO1", "aerial_OO3", "night_VisionDN1", "retina_55"),
        *("nir_1", "nir_9", "nir_11", "nir_13", "nir_25"),
    },
    "stereo": {"barn2", "cones", "tsukuba", "venus"},
    "moving": {
        *("biscuitbook", "boardgame", "breadcartoychips", "breadcubechips"),
        *("breadtoycar", "cubechips", "dinobooks", "toycubecar"),
    },
}
DOCUMENTED_PHOTOGRAPHS = {
    *("02928139_3448003521", "03903474_1471484089", "10265353_3838484249", "17295357_9106075285"),
    *("32809961_8274055477", "44120379_8371960244", "51091044_3486849416", "60584745_2207571072"),
    *("71295362_4051449754", "93341989_396310999"),
}


@dataclass(frozen=True)
class Pair:
    """Two images of a planar sequence."""

    sequence: str
    level: int  # 1 for images 1 and 2, up to 5 for images 1 and 6
    first: Path
    second: Path
    homography: np.ndarray


@dataclass(frozen=True)
class Case:
    """Two photographs of any kind of scene."""

    kind: str
    scene: str
    first: Photograph
    second: Photograph
    truth: Truth
    level: int = 0


Posed = tuple[Photograph, Camera]


def find_pairs(folder: Path) -> list[Pair]:
    """Every planar pair at any depth below the folder."""
    if pairs := list(_planar_pairs(folder)):
        return pairs
    raise UserError(
        f"no sequences in {folder}: unpack each into a folder of its own, with img1.ppm and H1to2p "
        "(Oxford) or 1.ppm and H_1_2 (HPatches)"
    )


def find_cases(folders: Sequence[Path], every_scene: bool = False) -> dict[str, list[Case]]:
    """The pairs at any depth below the folders, by kind of scene. A kind with none is left out."""
    for folder in folders:
        if not folder.is_dir():
            raise UserError(
                f"{folder} is not a folder: unpack the data sets, and name the folder they are in"
            )
    readers = (_sequences, _strecha, _challenge, _plain_cameras, _middlebury, _plain_stereo)
    found = [case for read in (*readers, _adelaide, _plain_objects) for top in folders for case in read(top)]
    if not found:
        raise UserError(
            f"no sequences or other data sets in {', '.join(map(str, folders))}: "
            "docs/results.md lists the layouts that are read"
        )
    by_kind = {}
    for kind, documented in DOCUMENTED_SCENES.items():
        scenes = defaultdict(list)
        for case in found:
            if _kind_by_folder(case) == kind:
                scenes[case.scene, case.first.path.parent].append(replace(case, kind=kind))
        # Of two scenes with one name, the smaller is an excerpt or a copy.
        largest = {name: cases for (name, _), cases in sorted(scenes.items(), key=lambda item: len(item[1]))}
        names = documented if documented <= set(largest) and not every_scene else largest
        by_kind[kind] = [case for name in sorted(names) for case in largest[name]]
    by_kind["unrelated"] = _unrelated(by_kind)
    return {kind: cases for kind, cases in by_kind.items() if cases}


def _kind_by_folder(case: Case) -> str:
    """Two kinds share their layout with another, so the name of the folder above their scenes tells them."""
    folder = case.first.path.parent.parent.name
    return folder if folder in ("varied", "sensors") else case.kind


def _below(top: Path, pattern: str) -> list[Path]:
    # An archive made on macOS has a "._" twin of each file.
    return sorted(path for path in top.resolve().rglob(pattern) if not path.name.startswith("._"))


def _by_folder(paths: list[Path]) -> Iterator[tuple[Path, list[Path]]]:
    for folder in dict.fromkeys(path.parent for path in paths):
        yield folder, [path for path in paths if path.parent == folder]


def _numbered(folder: Path, *numbers: int) -> list[Photograph]:
    return [Photograph(find_image(f"img{number}", folder)) for number in numbers]


def _planar_pairs(top: Path) -> Iterator[Pair]:
    for path in _below(top, "H*"):
        for pattern, prefix in SEQUENCE_LAYOUTS.items():
            if (name := re.fullmatch(pattern, path.name)) and int(name[1]) > 1:
                images = find_image(f"{prefix}1", path.parent), find_image(prefix + name[1], path.parent)
                yield Pair(path.parent.name, int(name[1]) - 1, *images, files.read_homography(path))


def _sequences(top: Path) -> Iterator[Case]:
    for pair in _planar_pairs(top):
        photographs = Photograph(pair.first), Photograph(pair.second)
        yield Case("planar", pair.sequence, *photographs, Homography(pair.homography), pair.level)


def _posed_case(kind: str, scene: str, first: Posed, second: Posed) -> Case:
    return Case(kind, scene, first[0], second[0], Cameras(first[1], second[1]))


def _along_a_path(scene: str, views: list[Posed]) -> Iterator[Case]:
    for apart in CAMERAS_APART:
        for first, second in zip(views, views[apart:], strict=False):
            yield _posed_case("buildings", scene, first, second)


def _strecha(top: Path) -> Iterator[Case]:
    for folder, cameras in _by_folder(_below(top, "*.camera")):
        scene = folder.parent if folder.name in ("gt_dense_cameras", "urd") else folder
        # Where OpenMVG's copy has the images, and where the authors' archives put them.
        images = [find_image(path.name.partition(".")[0], scene / "images", folder) for path in cameras]
        photographs = [Photograph(path, halved=True) for path in images]
        views = zip(photographs, map(files.read_halved_strecha_camera, cameras), strict=True)
        yield from _along_a_path(STRECHA_NAMES.get(scene.name, scene.name), list(views))


def _challenge(top: Path) -> Iterator[Case]:
    for folder, cameras in _by_folder(_below(top, "calibration_*.h5")):
        by_name = {path.stem.removeprefix("calibration_"): path for path in cameras}
        names = sorted(by_name, key=lambda name: (name not in DOCUMENTED_PHOTOGRAPHS, name))
        places = folder.with_name("images"), folder.with_name("mapping")
        views = [
            (Photograph(find_image(name, *places)), files.read_challenge_camera(by_name[name]))
            for name in names[:PHOTOGRAPHS_PER_LANDMARK]
        ]
        scene = folder.parent.parent if folder.parent.name.startswith("set_") else folder.parent
        for first, second in itertools.combinations(views, 2):
            yield _posed_case("tourists", scene.name, first, second)


def _plain_cameras(top: Path) -> Iterator[Case]:
    for folder, paths in _by_folder(_below(top, "cam*.txt")):
        views = {
            int(name[1]): (*_numbered(folder, int(name[1])), files.read_plain_camera(path))
            for path in paths
            if (name := re.fullmatch(r"cam(\d+)", path.stem))
        }
        if not views or not (listing := folder / "pairs.txt").exists():
            yield from _along_a_path(folder.name, [views[number] for number in sorted(views)])
            continue
        for first, second in files.read_table(listing, 2, "two numbers of images on each line"):
            if first == second or first not in views or second not in views:
                raise UserError(f"{listing} has {first:g} {second:g}: a pair is two images that have cameras")
            yield _posed_case("tourists", folder.name, views[first], views[second])


def _stereo_case(path: Path, first: Photograph, second: Photograph, disparity: np.ndarray) -> Case:
    if disparity.shape != files.grey_pixels(first).shape:
        raise UserError(f"{path} should have a disparity for each pixel of {first.path.name}")
    return Case("stereo", path.parent.name, first, second, Disparity(disparity))


def _middlebury(top: Path) -> Iterator[Case]:
    layouts: dict[str, tuple[str, str, Callable[[int], int]]] = {
        "disp2": ("im2", "im6", lambda width: LEVELS_PER_PIXEL_2003.get(width, LEVELS_PER_PIXEL_2001)),
        "truedisp.row3.col3": ("scene1.row3.col3", "scene1.row3.col4", lambda _: LEVELS_PER_PIXEL_TSUKUBA),
    }
    for stem, (left, right, levels_per_pixel) in layouts.items():
        for folder, (path, *_) in _by_folder(_below(top, f"{stem}.p[gn][mg]")):
            levels = files.grey_pixels(Photograph(path))
            disparity = np.where(levels > 0, levels / levels_per_pixel(levels.shape[1]), np.nan)
            yield _stereo_case(path, *(Photograph(find_image(s, folder)) for s in (left, right)), disparity)


def _plain_stereo(top: Path) -> Iterator[Case]:
    for path in _below(top, "disp1.npy"):
        with files.reading(path, "disparities"):
            disparity = np.load(path).astype(float)
        yield _stereo_case(path, *_numbered(path.parent, 1, 2), disparity)


def _objects(path: Path, points: np.ndarray, labels: np.ndarray) -> MovedObjects:
    if labels.max(initial=0) < 1 or not np.all((labels >= 0) & (labels == np.rint(labels))):
        raise UserError(f"{path} should label its matches with objects from 1 up, and 0 for a wrong match")
    return MovedObjects(tuple(points[labels == label] for label in np.unique(labels[labels > 0])))


def _adelaide(top: Path) -> Iterator[Case]:
    for path in _below(top, "*.mat"):
        # The set's other half, in H/, has walls that stand still.
        if path.parent.name != "H" and {"img1", "img2", "label"} & files.matlab_variables(path):
            points, labels = files.read_matlab(path, "data", "label")
            if points.shape != (6, labels.size):
                raise UserError(f"{path} should have a column of x1, y1, 1, x2, y2, 1 for each label")
            truth = _objects(path, points[[0, 1, 3, 4]].T.astype(float), labels.ravel())
            yield Case("moving", path.stem, Photograph(path, "img1"), Photograph(path, "img2"), truth)


def _plain_objects(top: Path) -> Iterator[Case]:
    for path in _below(top, "matches.txt"):
        if not any(path.parent.glob("img1.*")):  # the name is a common one
            continue
        rows = files.read_table(path, 5, "x1, y1, x2, y2 and an object's number on each line")
        truth = _objects(path, rows[:, :4], rows[:, 4])
        yield Case("moving", path.parent.name, *_numbered(path.parent, 1, 2), truth)


def _unrelated(by_kind: dict[str, list[Case]]) -> list[Case]:
    """The first images of the planar sequences and of one scene of three other kinds, each with each."""
    # A sequence of one pair is apt to be cut from another's scene.
    firsts = {case.scene: case.first for case in by_kind["planar"] if case.level > 1}
    photographs = list(firsts.values())[:MOST_UNRELATED_SEQUENCES]
    photographs += [case.first for kind in ("buildings", "stereo", "moving") for case in by_kind[kind][:1]]
    return [Case("unrelated", "", *two, Unrelated()) for two in itertools.combinations(photographs, 2)]
