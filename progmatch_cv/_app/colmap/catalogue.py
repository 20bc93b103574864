"""Checks a database and lists its images, without changing it.

pycolmap cannot do this: it creates a missing file, and adds its tables to any SQLite file that it opens.
"""

import contextlib
import os
import sqlite3
import urllib.parse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import UserError
from .errors import explained
from .library import imported_pycolmap

pycolmap = imported_pycolmap()

_TABLES = {"cameras", "images", "keypoints", "descriptors", "matches", "two_view_geometries"}
_KEYPOINT_COLUMNS = (2, 4, 6)
_FLOAT_BYTES, _PARAMETER_BYTES = 4, 8
_MODELS = {
    int(model): model for name, model in pycolmap.CameraModelId.__members__.items() if name != "INVALID"
}
_EXTRACTORS = {int(kind): name for name, kind in pycolmap.FeatureExtractorType.__members__.items()}
BYTE_EXTRACTORS = ("SIFT", "UNDEFINED")  # the others are learned, and store floats as their bytes
_UPGRADE = f"which pycolmap {pycolmap.__version__} does not know: upgrade pycolmap if a newer COLMAP wrote it"
_LOCK_WAIT_SECONDS = 2  # outlasts another program's single write
_EXTRACT = "Run colmap feature_extractor first"


@dataclass(frozen=True)
class Entry:
    name: str
    camera_id: int
    #: 0 unless the image has both keypoints and descriptors.
    num_features: int


@contextlib.contextmanager
def connected(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with contextlib.closing(sqlite3.connect(path.resolve(), timeout=_LOCK_WAIT_SECONDS)) as connection:
            connection.text_factory = lambda raw: raw.decode(errors="replace")
            yield connection
    except sqlite3.Error as error:
        raise explained(path, error) from None


def read_catalogue(path: Path) -> dict[int, Entry]:
    """The images by their numbers, once the file is known to be fit for matching."""
    _check_file(path)
    _check_log(path)
    with connected(path) as connection:
        if not {name for (name,) in connection.execute("SELECT name FROM sqlite_master")} >= _TABLES:
            raise sqlite3.DatabaseError("not a database")
        connection.execute("BEGIN IMMEDIATE")  # fails if another program is writing
        has_types = any(row[1] == "type" for row in connection.execute("PRAGMA table_info(descriptors)"))
        extractor = "d.type" if has_types else int(pycolmap.FeatureExtractorType.SIFT)
        cameras = {
            row[0]: row[1:]
            for row in connection.execute("SELECT camera_id, model, length(params) FROM cameras")
        }
        rows = connection.execute(
            "SELECT image_id, name, cameras.camera_id, k.rows, k.cols, length(k.data), "
            f"d.rows, d.cols, length(d.data), {extractor} FROM images LEFT JOIN cameras USING (camera_id) "
            "LEFT JOIN keypoints k USING (image_id) LEFT JOIN descriptors d USING (image_id) ORDER BY 1"
        ).fetchall()
    images, widths = {}, {}
    for image_id, name, camera_id, keypoints, columns, keypoint_bytes, descriptors, width, size, kind in rows:
        images[image_id] = Entry(name, camera_id, keypoints if keypoints and descriptors else 0)
        if not images[image_id].num_features:
            continue
        if kind not in _EXTRACTORS:
            raise UserError(f"in {path}, {name} has descriptors of type {kind}, {_UPGRADE}")
        is_bytes = _EXTRACTORS[kind] in BYTE_EXTRACTORS
        widths[width, is_bytes] = name
        if camera_id is None:
            fault = "no camera"
        elif keypoints != descriptors:
            fault = f"{keypoints} keypoints but {descriptors} descriptors"
        elif columns not in _KEYPOINT_COLUMNS:
            fault = f"keypoints of {columns} columns, not 2, 4 or 6"
        elif keypoint_bytes != keypoints * columns * _FLOAT_BYTES or size != descriptors * width:
            fault = "keypoints that are not float32, or descriptors that are not uint8"
        elif not width or (not is_bytes and width % _FLOAT_BYTES):
            fault = f"descriptors of {width} bytes, which cannot be of their type, {_EXTRACTORS[kind]}"
        else:
            _check_camera(f"in {path}, camera {camera_id} of {name}", *cameras[camera_id])
            continue
        raise UserError(f"in {path}, {name} has {fault}: extract or import its features again")
    if not any(row[3] for row in rows):
        raise UserError(f"{path} has no keypoints. {_EXTRACT}")
    if not widths:
        raise UserError(f"{path} has no descriptors. {_EXTRACT}, or import descriptors with the keypoints")
    if len(widths) > 1:
        first, second, *_ = widths.values()
        raise UserError(f"in {path}, {first} and {second} have descriptors of two kinds: use one extractor")
    return images


def _check_camera(which: str, model: int, num_bytes: int | None) -> None:
    if model not in _MODELS:
        raise UserError(f"{which} has model number {model}, {_UPGRADE}")
    sample = pycolmap.Camera.create_from_model_id(1, _MODELS[model], 1.0, 1, 1)
    if num_bytes != len(sample.params) * _PARAMETER_BYTES:
        raise UserError(
            f"{which} has {(num_bytes or 0) / _PARAMETER_BYTES:g} parameters, but {sample.model.name} takes "
            f"{len(sample.params)} ({sample.params_info}), as float64: correct the camera"
        )


def _check_log(path: Path) -> None:
    """SQLite applies any log that lies beside a file, also one left before the file was replaced.

    Only a read-only connection may look, as any other would write that log into the file when it closes.
    """
    log = Path(f"{path.resolve()}-wal")
    if (
        log.is_file()
        and log.stat().st_size
        and _is_damaged(path, "mode=ro")
        and not _is_damaged(path, "immutable=1")
    ):
        raise UserError(
            f"{path} is sound, but {log.name} beside it is a killed program's log of another database: "
            f"delete that and {path.resolve().name}-shm"
        )


def _is_damaged(path: Path, access: str) -> bool:
    uri = f"file:{urllib.parse.quote(os.fsencode(path.resolve()), safe='')}?{access}"
    try:
        with contextlib.closing(sqlite3.connect(uri, timeout=_LOCK_WAIT_SECONDS, uri=True)) as connection:
            return bool(connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",))
    except sqlite3.DatabaseError as error:
        return not isinstance(error, sqlite3.OperationalError)  # a lock is no damage


def _check_file(path: Path) -> None:
    if not os.path.exists(path):
        raise UserError(f"{path} does not exist: give the database that colmap feature_extractor wrote")
    if not path.is_file():
        raise UserError(f"{path} is not a file: give the database that colmap feature_extractor wrote")
    for needed in (path, path.resolve().parent):  # SQLite keeps its log beside the database
        # The administrator may write anything, but a file that is marked read-only is meant to stay so.
        is_marked = needed.is_file() and not needed.stat().st_mode & 0o222
        if is_marked or not os.access(needed, os.W_OK):
            raise UserError(f"{needed} is read-only: make it writable, or work on a copy elsewhere")
