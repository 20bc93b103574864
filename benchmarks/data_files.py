"""Reads the files that the data sets are made of. A bad one gets a message that names it."""

import contextlib
import functools
import importlib
import math
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import cv2
import numpy as np
from truths import Camera

from progmatch_cv._app import UserError
from progmatch_cv._inputs.files import decode_text

IMAGE_SUFFIXES = (".ppm", ".pgm", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp")
# The cameras' rotations are published to six digits.
ROTATION_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Photograph:
    path: Path
    variable: str | None = None  # its name, if it is inside a MATLAB file
    halved: bool = False


@functools.lru_cache(maxsize=16)  # neighbouring pairs share their photographs
def grey_pixels(photograph: Photograph) -> np.ndarray:
    if photograph.variable:
        (image,) = read_matlab(photograph.path, photograph.variable)
        if image.dtype != np.uint8 or image.shape[2:] not in ((), (3,)):
            raise UserError(f"{photograph.variable} in {photograph.path} is not an 8-bit image")
        image = np.ascontiguousarray(image)
        return cv2.cvtColor(image, cv2.COLOR_RGB2GRAY) if image.ndim == 3 else image
    content = np.fromfile(photograph.path, np.uint8)
    # Ground truth is given for the pixels as they are stored.
    image = cv2.imdecode(content, cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION) if len(content) else None
    if image is None:
        raise UserError(f"{photograph.path} is not a whole image: unpack the data set again")
    image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    return (
        cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) if photograph.halved else image
    )


def find_image(stem: str, *folders: Path) -> Path:
    for folder in folders:
        for path in sorted(folder.glob(f"{stem}.*")):
            if path.stem == stem and path.suffix.lower() in IMAGE_SUFFIXES:
                return path
    raise UserError(f"{folders[0]} has ground truth but no image named {stem}: unpack the data set again")


def read_rows(path: Path, layout: str) -> list[list[float]]:
    """The numbers on each line that has any. `layout` says what the file should hold."""
    rows = []
    for number, line in enumerate(decode_text(path.read_bytes()).splitlines(), 1):
        row = []
        for word in line.partition("#")[0].split():
            try:
                row.append(float(word))
            except ValueError:
                row.append(math.nan)
            if not math.isfinite(row[-1]):
                raise UserError(
                    f"{path}, line {number}: {word[:30]!r} is not a number. "
                    f"It should hold {layout}, with spaces between them and decimal points"
                )
        rows += [row] if row else []
    return rows


def read_numbers(path: Path, count: int, layout: str) -> np.ndarray:
    numbers = [value for row in read_rows(path, layout) for value in row]
    if len(numbers) != count:
        raise UserError(f"{path} has {len(numbers)} numbers: it should hold {layout}")
    return np.array(numbers)


def read_table(path: Path, width: int, layout: str) -> np.ndarray:
    rows = read_rows(path, layout)
    if not rows or any(len(row) != width for row in rows):
        raise UserError(f"{path} is empty or has a row of another length: it should hold {layout}")
    return np.array(rows)


def read_homography(path: Path) -> np.ndarray:
    matrix = read_numbers(path, 9, "a homography, as three rows of three numbers").reshape(3, 3)
    if np.linalg.matrix_rank(matrix) < 3:
        raise UserError(f"{path} is not a homography: its matrix has no inverse")
    return matrix


def read_plain_camera(path: Path) -> Camera:
    rows = read_numbers(path, 21, "K, R and t, as seven rows of three numbers").reshape(7, 3)
    return _checked_camera(path, rows[:3], rows[3:6], rows[6])


def read_halved_strecha_camera(path: Path) -> Camera:
    numbers = read_numbers(path, 26, "K, the distortion, R, the centre and the image's size, as 26 numbers")
    rows = numbers[:24].reshape(8, 3)
    # Whole coordinates are pixels' centres, so halving also shifts them.
    halve = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]])
    rotation = rows[4:7].T  # stored from the camera to the world
    return _checked_camera(path, halve @ rows[:3], rotation, -rotation @ rows[7])


def read_challenge_camera(path: Path) -> Camera:
    h5py = _optional("h5py", path)
    with reading(path, "K, R and T"), h5py.File(path, "r") as file:
        return _checked_camera(path, *(np.array(file[name], float).squeeze() for name in "KRT"))


def read_matlab(path: Path, *names: str) -> list[np.ndarray]:
    matlab = _optional("scipy.io.matlab", path)
    with reading(path, " and ".join(names), matlab.MatReadError, NotImplementedError):
        variables = matlab.loadmat(path, variable_names=names)
        return [variables[name] for name in names]


def matlab_variables(path: Path) -> set[str]:
    matlab = _optional("scipy.io.matlab", path)
    with reading(path, "MATLAB's variables", matlab.MatReadError):
        try:
            return {name for name, _, _ in matlab.whosmat(path)}
        except NotImplementedError:  # a later format than any of these data sets has
            return set()


@contextlib.contextmanager
def reading(path: Path, contents: str, *errors: type[Exception]) -> Iterator[None]:
    """Gives one message for the many ways in which a library fails on a damaged file."""
    try:
        yield
    except (OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile, zlib.error, *errors) as error:
        raise UserError(f"cannot read {contents} from {path} ({error}): unpack the data set again") from None


def _checked_camera(path: Path, intrinsics: np.ndarray, rotation: np.ndarray, shift: np.ndarray) -> Camera:
    if not (
        (intrinsics.shape, rotation.shape, shift.shape) == ((3, 3), (3, 3), (3,))
        and np.isfinite([*intrinsics, shift]).all()
        and np.all(intrinsics.diagonal() > 0)
        and not np.tril(intrinsics, -1).any()
        and np.allclose(rotation @ rotation.T, np.eye(3), atol=ROTATION_TOLERANCE)
    ):
        raise UserError(f"{path} is not a camera: K should be upper triangular, and R a rotation")
    return Camera(intrinsics, rotation, shift)


def _optional(module: str, path: Path) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise UserError(f"reading {path} needs {package}. Run: python -m pip install {package}") from None
