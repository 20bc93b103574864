"""The detections that are remembered: a bounded number, and among them all that are likely to be matched."""

import threading
from collections import OrderedDict
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .detection import Detection
from .fingerprints import Prints

if TYPE_CHECKING:
    from .added import Added

# The room on each shelf, in keypoints. One takes about 100 bytes.
FIRST_ROOM = 30_000  # never forgotten: a reference is usually detected at the start
RECENT_ROOM = 70_000
REFERENCE_ROOM = 50_000
HELD_ROOM = 5_000_000  # enough for a script that detects 10,000 images before it adds them
LEAST_DETECTIONS = 8  # a shelf takes so many, however large they are
DETECTION_COST = 16  # in keypoints, so that tiny detections fill a shelf too
REFERENCE_AGE = 16  # a video frame is not matched any more after so many later detections
INDEXED_BELOW = np.uint64(2**64 // 16)  # one row in 16 is indexed, the same ones in any copy or subset


def is_indexed(prints: Prints) -> NDArray[np.bool_]:
    return prints < INDEXED_BELOW


class _Shelf:
    """Detections, the longest unused first."""

    def __init__(self, room: int) -> None:
        self.detections: OrderedDict[Detection, None] = OrderedDict()
        self._room_left = room

    def put(self, detection: Detection) -> None:
        self.detections[detection] = None
        self._room_left -= len(detection) + DETECTION_COST

    def take(self) -> Detection:
        detection, _ = self.detections.popitem(last=False)
        self._room_left += len(detection) + DETECTION_COST
        return detection

    @property
    def is_overfull(self) -> bool:
        return self._room_left < 0 and len(self.detections) > LEAST_DETECTIONS


class Memory:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._shelves = [_Shelf(room) for room in (FIRST_ROOM, RECENT_ROOM, HELD_ROOM, REFERENCE_ROOM)]
        self._index: dict[int, list[Detection]] = {}
        self._count = 0
        #: Those of the script's matchers, the longest unused first.
        self.collections: list[Added] = []
        #: How often the script has called `add`.
        self.num_adds = 0

    def remember(self, detection: Detection) -> None:
        first, recent, held, references = self._shelves
        with self.lock:
            detection.serial = self._count
            self._count += 1
            for key in _keys(detection):
                self._index.setdefault(key, []).append(detection)
            (recent if first.is_overfull else first).put(detection)
            # In turn, each held one is asked whether the script has let go of it.
            leaving = [held.take()] if held.detections else []
            while recent.is_overfull:
                leaving.append(recent.take())
            for old in leaving:
                if not held.is_overfull and old.is_held():
                    held.put(old)
                elif old.is_reference:
                    references.put(old)
                else:
                    self._forget(old)
            while references.is_overfull:
                self._forget(references.take())

    def mark_used(self, detection: Detection) -> None:
        with self.lock:
            detection.is_reference = self._count - detection.serial > REFERENCE_AGE
            for shelf in self._shelves:
                if detection in shelf.detections:
                    shelf.detections.move_to_end(detection)

    def indexed_under(self, row_print: int) -> list[Detection]:
        """All that start with this row, and if it is an indexed one, all that have it."""
        with self.lock:
            return list(self._index.get(row_print, ()))

    def having(self, row_print: np.uint64) -> list[Detection]:
        if row_print < INDEXED_BELOW:
            return self.indexed_under(int(row_print))
        with self.lock:
            everything = [detection for shelf in self._shelves for detection in shelf.detections]
        wanted = row_print.tobytes()
        return [found for found in everything if wanted in found.print_bytes and row_print in found.prints]

    def _forget(self, detection: Detection) -> None:
        for key in _keys(detection):
            self._index[key].remove(detection)
            if not self._index[key]:
                del self._index[key]


def _keys(detection: Detection) -> set[int]:
    prints = detection.prints
    return {prints.item(0), *prints[is_indexed(prints)].tolist()}
