"""Reads features and writes pairs.

pycolmap decodes and encodes every row, but in a scratch database, and SQL copies the rows across. It never
opens the user's file: it would upgrade that, after which COLMAP 3.11 to 3.13 cannot read it. It would also
commit half a pair on Ctrl-C, and end the process on a full disk.
"""

import contextlib
import enum
import sqlite3
import tempfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import UserError
from .catalogue import BYTE_EXTRACTORS, Entry, connected
from .errors import in_temporary_folder, may_be_full
from .library import imported_pycolmap
from .matching import Outcome, View
from .pairs import Pair
from .verification import MIN_INLIERS, WATERMARK, Matches, is_unknown_fisheye

pycolmap = imported_pycolmap()
pair_id = pycolmap.image_pair_to_pair_id

_MATCH_BYTES = 8  # two uint32


class Standing(enum.Enum):
    """What the database holds for a pair."""

    UNMATCHED = enum.auto()
    #: It has matches enough, and too few inliers.
    REFUSED = enum.auto()
    CAPTION = enum.auto()
    VERIFIED = enum.auto()


class Database:
    def __init__(
        self, path: Path, images: dict[int, Entry], connection: sqlite3.Connection, scratch: Path
    ) -> None:
        self.path, self.images = path, images
        self._connection, self._scratch = connection, scratch
        self._image_checksums: dict[int, int] = {}
        with self._in_pycolmap():
            pass
        self._empty = scratch.read_bytes()

    def _clear_scratch(self) -> None:
        try:
            self._scratch.write_bytes(self._empty)
        except OSError as error:
            raise in_temporary_folder(error) from None

    @contextlib.contextmanager
    def _in_pycolmap(self) -> Iterator[Any]:
        """Never while it is attached: two copies of SQLite in one process drop each other's locks."""
        scratch = None
        try:
            with pycolmap.Database.open(self._scratch) as scratch:
                yield scratch
        except (RuntimeError, ValueError) as error:
            if scratch is None or "SQLite" in str(error):
                raise in_temporary_folder(error) from None
            raise UserError(
                f"pycolmap cannot read a row of {self.path} ({error}): import the features again"
            ) from None

    @contextlib.contextmanager
    def _attached(self) -> Iterator[None]:
        """One transaction, over the user's database as `main` and the scratch one."""
        self._connection.execute("ATTACH ? AS scratch", (str(self._scratch),))
        self._connection.execute("PRAGMA scratch.synchronous = OFF")
        with self._connection:
            yield
        self._connection.execute("DETACH scratch")

    def _columns(self, table: str) -> str:
        """Those that the user's version of COLMAP and pycolmap both know."""
        ours, theirs = (
            [row[1] for row in self._connection.execute(f"PRAGMA {schema}.table_info({table})")]
            for schema in ("scratch", "main")
        )
        return ", ".join(name for name in ours if name in theirs)

    def _copy_out(self, table: str, key: str, values: Collection[int]) -> None:
        columns = sources = self._columns(table)
        if table == "descriptors" and "type" not in columns:  # before COLMAP 4 there was only SIFT
            columns, sources = f"{columns}, type", f"{columns}, {int(pycolmap.FeatureExtractorType.SIFT)}"
        self._connection.executemany(
            f"INSERT INTO scratch.{table} ({columns}) SELECT {sources} FROM main.{table} WHERE {key} = ?",
            [(value,) for value in values],
        )

    def read(
        self, image_ids: Iterable[int], pairs: Sequence[Pair] = ()
    ) -> tuple[dict[int, View], dict[Pair, Matches]]:
        """These images, and the matches of those of the pairs that have some stored."""
        cameras = {image_id: self.images[image_id].camera_id for image_id in image_ids}
        for (
            image_id
        ) in cameras:  # first, so that a later change to the database cannot pass for what was read
            self._image_checksum(image_id)
        for pair in pairs:
            self._check_matches(pair)
        self._clear_scratch()
        try:
            with self._attached():
                self._copy_out("cameras", "camera_id", set(cameras.values()))
                self._copy_out("keypoints", "image_id", cameras)
                self._copy_out("descriptors", "image_id", cameras)
                self._copy_out("matches", "pair_id", [pair_id(*pair) for pair in pairs])
        except sqlite3.OperationalError as error:  # only the scratch database is written here
            raise in_temporary_folder(error) if may_be_full(error) else error from None
        with self._in_pycolmap() as scratch:
            views = {image_id: _view(scratch, image_id, camera_id) for image_id, camera_id in cameras.items()}
            return views, {
                pair: scratch.read_matches(*pair) for pair in pairs if scratch.exists_matches(*pair)
            }

    def _check_matches(self, pair: Pair) -> None:
        query = "SELECT rows, ifnull(length(data), 0) FROM main.matches WHERE pair_id = ?"
        for rows, size in self._connection.execute(query, (pair_id(*pair),)):
            if size != rows * _MATCH_BYTES:
                first, second = (self.images[image_id].name for image_id in pair)
                raise UserError(
                    f"the {rows} stored matches of {first} and {second} have {size} bytes, "
                    "not two uint32 each: --overwrite replaces them"
                )

    @contextlib.contextmanager
    def writing(self, outcomes: Sequence[Outcome]) -> Iterator[None]:
        """Writes them in place of what is there: all of them when the block ends, or none if it fails."""
        self._clear_scratch()
        with self._in_pycolmap() as scratch:
            for each in outcomes:
                if each.is_new:
                    scratch.write_matches(*each.pair, each.matches)
                scratch.write_two_view_geometry(*each.pair, each.geometry)
        with self._attached():
            for table in ("matches", "two_view_geometries"):
                columns = self._columns(table)
                self._connection.execute(
                    f"REPLACE INTO main.{table} ({columns}) SELECT {columns} FROM scratch.{table}"
                )
            yield

    def reject(self, pairs: Sequence[Pair]) -> None:
        """Leaves their matches, as COLMAP does for a pair that fails verification."""
        unused = np.empty((0, 2), np.uint32)
        with self.writing([Outcome(pair, unused, pycolmap.TwoViewGeometry(), None) for pair in pairs]):
            pass

    def has_geometry(self, pair: Pair) -> bool:
        query = "SELECT 1 FROM main.two_view_geometries WHERE pair_id = ?"
        return bool(self._connection.execute(query, (pair_id(*pair),)).fetchone())

    def checksum(self, pair: Pair) -> int:
        """Of the pair's images, matches and geometry."""
        query = "SELECT m.data, g.data, F FROM main.matches m JOIN main.two_view_geometries g USING (pair_id)"
        blobs = self._connection.execute(f"{query} WHERE pair_id = ?", (pair_id(*pair),)).fetchone() or ()
        label = "".join(f"{self.images[each].name} {self.images[each].num_features} " for each in pair)
        return zlib.crc32(b"".join([label.encode(), *(blob or b"" for blob in blobs)]))

    def checksum_of_inputs(self, pair: Pair) -> str:
        """Of all that the pair's result depends on: each image's camera, keypoints and descriptors."""
        return " ".join(f"{self._image_checksum(image_id):08x}" for image_id in pair)

    def _image_checksum(self, image_id: int) -> int:
        if image_id not in self._image_checksums:
            checksum, camera_id = 0, self.images[image_id].camera_id
            for table, key, value in (
                ("cameras", "camera_id", camera_id),
                ("keypoints", "image_id", image_id),
                ("descriptors", "image_id", image_id),
            ):
                for cell in (
                    self._connection.execute(
                        f"SELECT * FROM main.{table} WHERE {key} = ?", (value,)
                    ).fetchone()
                    or ()
                ):
                    checksum = zlib.crc32(cell if isinstance(cell, bytes) else f"{cell} ".encode(), checksum)
            self._image_checksums[image_id] = checksum
        return self._image_checksums[image_id]

    def standing(self, pair: Pair) -> Standing:
        query = (
            "SELECT m.rows, g.rows, config FROM main.two_view_geometries g "
            "LEFT JOIN main.matches m USING (pair_id) WHERE pair_id = ?"
        )
        matches, inliers, config = self._connection.execute(query, (pair_id(*pair),)).fetchone() or (0, 0, 0)
        if inliers >= MIN_INLIERS:
            return Standing.VERIFIED
        if config == int(WATERMARK):
            return Standing.CAPTION
        return Standing.REFUSED if (matches or 0) >= MIN_INLIERS else Standing.UNMATCHED

    def unknown_fisheyes(self) -> int:
        """How many images with features have a fisheye camera with no known focal length."""
        used = Counter(image.camera_id for image in self.images.values() if image.num_features)
        rows = self._connection.execute("SELECT camera_id, model, prior_focal_length FROM main.cameras")
        return sum(
            used[number]
            for number, model, has_prior in rows
            if used[number] and is_unknown_fisheye(pycolmap.CameraModelId(model), has_prior)
        )

    def verified_pairs(self, only_watermarks: bool = False) -> Iterator[Pair]:
        """Those that the mapper will use. By default it does use those that are marked as watermarks."""
        query = "SELECT pair_id FROM main.two_view_geometries WHERE rows >= ? AND (config = ? OR NOT ?)"
        for (number,) in self._connection.execute(query, (MIN_INLIERS, int(WATERMARK), only_watermarks)):
            first, second = pycolmap.pair_id_to_image_pair(number)
            if first in self.images and second in self.images:
                yield first, second


def _view(scratch: Any, image_id: int, camera_id: int) -> View:
    descriptors = scratch.read_descriptors(image_id)
    if descriptors.type.name not in BYTE_EXTRACTORS:
        descriptors = descriptors.to_float()
    return View(scratch.read_camera(camera_id), scratch.read_keypoints(image_id), np.array(descriptors.data))


@contextlib.contextmanager
def opened_database(path: Path, images: dict[int, Entry]) -> Iterator[Database]:
    try:
        temporary = tempfile.TemporaryDirectory(prefix="progmatch-")
    except OSError as error:
        raise in_temporary_folder(error) from None
    with temporary as folder, connected(path) as connection:
        connection.execute("PRAGMA synchronous = NORMAL")  # sound after a power cut, with no wait at a commit
        yield Database(path, images, connection, Path(folder, "scratch.db"))
