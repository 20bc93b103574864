"""Reads features and writes pairs, through pycolmap."""

import contextlib
import signal
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pycolmap

from .catalogue import Entry, connected, explained
from .matching import Matches, Outcome, View
from .pairs import Pair

_BYTES_PER_MATCH = 32  # two indices, as a match and as an inlier, with as much again to spare
_BYTES_PER_PAIR = 16384  # a page of each table, and of its parent


class Database:
    def __init__(self, path: Path, images: dict[int, Entry]) -> None:
        self.path, self.images = path, images
        self._handle: Any = None

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            if self._handle is None:
                self._handle = pycolmap.Database.open(self.path.resolve())
            yield self._handle
        except (RuntimeError, ValueError, OSError) as error:
            raise explained(self.path, error) from None

    def close(self) -> None:
        if self._handle is not None:
            self._handle.close()
            self._handle = None

    def view(self, image_id: int) -> View:
        with self._opened() as stored:
            camera = stored.read_camera(self.images[image_id].camera_id)
            keypoints, descriptors = stored.read_keypoints(image_id), stored.read_descriptors(image_id)
            # Learned descriptors are floats, stored as their bytes.
            is_bytes = descriptors.type.name in ("SIFT", "UNDEFINED")
            return View(camera, keypoints, np.array((descriptors if is_bytes else descriptors.to_float()).data))

    def has_geometry(self, pair: Pair) -> bool:
        with self._opened() as stored:
            return bool(stored.exists_two_view_geometry(*pair))

    def matches(self, pair: Pair) -> Matches | None:
        with self._opened() as stored:
            return stored.read_matches(*pair) if stored.exists_matches(*pair) else None

    def write(self, outcomes: Sequence[Outcome]) -> None:
        """Writes all of them or none. Each replaces its pair, except for matches that were only verified."""
        with self._opened() as stored:
            self._check_room(sum(_BYTES_PER_PAIR + _BYTES_PER_MATCH * len(each.matches) for each in outcomes))
            old = [
                each.pair
                for each in outcomes
                if each.is_new and (stored.exists_matches(*each.pair) or self.has_geometry(each.pair))
            ]
        with _uninterrupted():
            if old:
                self._delete(old)
            with self._opened() as stored, pycolmap.DatabaseTransaction(stored):
                for each in outcomes:
                    if each.is_new:
                        stored.write_matches(*each.pair, each.matches)
                    stored.write_two_view_geometry(*each.pair, each.geometry)

    def _check_room(self, size: int) -> None:
        """pycolmap ends the process when a commit fails. A trial write meets a full disk or a quota first."""
        log = Path(f"{self.path.resolve()}-wal")
        with tempfile.TemporaryFile(dir=log.parent) as trial:
            trial.seek(log.stat().st_size if log.exists() else 0)
            trial.write(bytes(size))

    def _delete(self, pairs: list[Pair]) -> None:
        """After a deletion of its own, pycolmap copies the whole database into memory to compact it."""
        self.close()
        numbers = [(pycolmap.image_pair_to_pair_id(*pair),) for pair in pairs]
        with connected(self.path) as connection, connection:
            connection.executemany("DELETE FROM matches WHERE pair_id = ?", numbers)
            connection.executemany("DELETE FROM two_view_geometries WHERE pair_id = ?", numbers)

    def verified_pairs(self, min_inliers: int) -> Iterator[Pair]:
        """Those that the mapper will use, one at a time: pycolmap would load them all."""
        self.close()
        query = "SELECT pair_id FROM two_view_geometries WHERE rows >= ? AND config != ?"
        watermark = int(pycolmap.TwoViewGeometryConfiguration.WATERMARK)
        with connected(self.path) as connection:
            for (number,) in connection.execute(query, (min_inliers, watermark)):
                first, second = pycolmap.pair_id_to_image_pair(number)
                if first in self.images and second in self.images:
                    yield first, second


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C back until the end, because pycolmap commits a transaction that an exception leaves."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if held:
        signal.raise_signal(signal.SIGINT)
