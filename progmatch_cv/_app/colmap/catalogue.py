"""Checks a database and lists its images, without changing it.

pycolmap cannot do this: it creates a missing file, and adds its tables to any SQLite file that it opens.
"""

import contextlib
import os
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import UserError

_TABLES = {"cameras", "images", "keypoints", "descriptors", "matches", "two_view_geometries"}
_KEYPOINT_COLUMNS = (2, 4, 6)
_KEYPOINT_VALUE_BYTES = 4
_LOCK_WAIT_SECONDS = 2  # outlasts another program's single write
_EXTRACT = "Run colmap feature_extractor first"


@dataclass(frozen=True)
class Entry:
    name: str
    camera_id: int
    #: 0 unless the image has both keypoints and descriptors.
    num_features: int


def explained(path: Path, error: Exception) -> UserError:
    """For an error of SQLite, which Python and pycolmap both report in its own words."""
    reason = str(error).rpartition("SQLite error: ")[2].strip()
    if "locked" in reason:
        return UserError(f"{path} is locked by another program: close that, or wait for it to finish")
    if "not a database" in reason or "no such column" in reason:
        return UserError(f"{path} is not a COLMAP database: give the file that feature_extractor wrote")
    if "malformed" in reason:
        return UserError(f"{path} is damaged ({reason}): restore it, or extract the features again")
    return UserError(
        f"cannot use {path} ({reason}). If the disk is full, make room: the same command goes on from here"
    )


@contextlib.contextmanager
def connected(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with contextlib.closing(sqlite3.connect(path.resolve(), _LOCK_WAIT_SECONDS)) as connection:
            connection.text_factory = lambda raw: raw.decode(errors="replace")
            yield connection
    except sqlite3.Error as error:
        raise explained(path, error) from None


def read_catalogue(path: Path) -> dict[int, Entry]:
    """The images by their numbers, once the file is known to be fit for matching."""
    _check_file(path)
    with connected(path) as connection:
        if not {name for (name,) in connection.execute("SELECT name FROM sqlite_master")} >= _TABLES:
            raise sqlite3.DatabaseError("not a database")
        connection.execute("BEGIN IMMEDIATE")  # fails if another program is writing
        rows = connection.execute(
            "SELECT image_id, name, cameras.camera_id, k.rows, k.cols, length(k.data), "
            "d.rows, d.cols, length(d.data) FROM images LEFT JOIN cameras USING (camera_id) "
            "LEFT JOIN keypoints k USING (image_id) LEFT JOIN descriptors d USING (image_id) ORDER BY 1"
        ).fetchall()
    images, widths = {}, {}
    for image_id, name, camera_id, keypoints, columns, keypoint_bytes, descriptors, width, size in rows:
        images[image_id] = Entry(name, camera_id, keypoints if keypoints and descriptors else 0)
        if not images[image_id].num_features:
            continue
        widths[width] = name
        if camera_id is None:
            fault = "no camera"
        elif keypoints != descriptors:
            fault = f"{keypoints} keypoints but {descriptors} descriptors"
        elif columns not in _KEYPOINT_COLUMNS:
            fault = f"keypoints of {columns} columns, not 2, 4 or 6"
        elif keypoint_bytes != keypoints * columns * _KEYPOINT_VALUE_BYTES or size != descriptors * width:
            fault = "keypoints that are not float32, or descriptors that are not uint8"
        else:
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
