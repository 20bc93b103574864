"""Traces each row of a descriptor array to the detection that it came from, or refuses to guess."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .detection import Detection
from .fingerprints import Prints, fingerprints
from .memory import Memory, is_indexed
from .reasons import UNCERTAIN, UNKNOWN, LeftToOpenCV

SAME_PLACE = 1.0  # pixels: a still camera finds the same descriptor again within this
PRINT_SIZE = 8


class Piece(NamedTuple):
    """Some rows of the array, and the rows of a detection that they are."""

    rows: NDArray[np.intp]
    detection: Detection
    origins: NDArray[np.intp]

    @property
    def frames(self) -> NDArray[np.float32]:
        return self.detection.frames.take(self.origins, axis=0)


def traced(descriptors: NDArray[Any], memory: Memory) -> list[Piece]:
    """Pieces that cover every row once."""
    prints = fingerprints(descriptors)
    pieces, covered = _whole_detections(descriptors, prints, memory)
    if covered < len(prints):
        pieces += _selections(descriptors, prints, covered, memory)
    for piece in pieces:
        memory.mark_used(piece.detection)
    return pieces


def _whole_detections(descriptors: NDArray[Any], prints: Prints, memory: Memory) -> tuple[list[Piece], int]:
    """The usual case: one detection, or a stack of them. Their order tells identical rows apart."""
    pieces, start, print_bytes = [], 0, prints.tobytes()
    while start < len(prints):
        fitting = [
            detection
            for detection in memory.indexed_under(prints.item(start))
            if print_bytes.startswith(detection.print_bytes, start * PRINT_SIZE)
        ]
        if not fitting:
            break
        fitting = _likeliest(fitting, descriptors)
        origins = np.arange(max(map(len, fitting)))
        rivals = [Piece(start + origins, found, origins) for found in fitting if len(found) == len(origins)]
        pieces.append(_agreed(rivals))
        start += len(origins)
    return pieces, start


def _selections(descriptors: NDArray[Any], prints: Prints, start: int, memory: Memory) -> list[Piece]:
    """Rows picked in any order. Of the detections that have one of them, that which has most is taken."""
    pieces, indexed = [], is_indexed(prints)
    is_open, places = np.arange(len(prints)) >= start, np.full((len(prints), 2), np.nan, np.float32)
    while is_open.any():
        row = np.argmax(is_open * (1 + indexed))  # an indexed row needs no search
        holders = _likeliest(memory.having(prints[row]), descriptors)
        if not holders:
            raise LeftToOpenCV(UNKNOWN)
        shares = {detection: start + _shared(prints[start:], detection) for detection in holders}
        most = max(map(len, shares.values()))
        rivals = [_located(prints, rows, holder) for holder, rows in shares.items() if len(rows) == most]
        piece = _agreed(rivals)
        rows, found = shares[piece.detection], piece.frames[:, :2]
        if _differ(places[rows], found):  # an earlier piece has some of these rows elsewhere
            raise LeftToOpenCV(UNCERTAIN)
        is_new = is_open[rows]
        pieces.append(Piece(rows[is_new], piece.detection, piece.origins[is_new]))
        places[rows], is_open[rows] = found, False
    return pieces


def _likeliest(detections: list[Detection], descriptors: NDArray[Any]) -> list[Detection]:
    """The one that returned this very array, or else all of them, less exact repeats."""
    if len(detections) < 2:
        return detections
    owners = [detection for detection in detections if detection.owns(descriptors)]
    return owners or list({(found.print_bytes, found.frame_bytes): found for found in detections}.values())


def _shared(prints: Prints, detection: Detection) -> NDArray[np.intp]:
    known = np.sort(detection.prints)
    return np.flatnonzero(known.take(known.searchsorted(prints), mode="clip") == prints)


def _located(prints: Prints, rows: NDArray[np.intp], detection: Detection) -> Piece:
    """Where the detection has these rows. It may have one several times, as in a screenshot."""
    run = prints[rows].tobytes()
    offset = detection.print_bytes.find(run)
    if offset >= 0 and offset == detection.print_bytes.rfind(run):
        return Piece(rows, detection, offset // PRINT_SIZE + np.arange(len(rows)))
    order = detection.prints.argsort()
    known, places = detection.prints[order], detection.frames[order, :2]
    found = known.searchsorted(prints[rows])
    twins = np.flatnonzero(known[1:] == known[:-1])
    if len(twins):
        twins = twins[np.isin(known[twins], prints[rows])]
        if _differ(places[twins], places[twins + 1]):
            raise LeftToOpenCV(UNCERTAIN)
    return Piece(rows, detection, order[found])


def _agreed(rivals: list[Piece]) -> Piece:
    """The same picture gives the same descriptors again, but so may a shifted one."""
    *others, newest = rivals
    if any(_differ(piece.frames[:, :2], newest.frames[:, :2]) for piece in others):
        raise LeftToOpenCV(UNCERTAIN)
    return newest


def _differ(places: NDArray[np.float32], others: NDArray[np.float32]) -> bool:
    return bool((np.abs(places - others) > SAME_PLACE).any())
