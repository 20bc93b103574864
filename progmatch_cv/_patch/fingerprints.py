"""A number for each descriptor row, which survives what scripts do to descriptors.

Binary descriptors are known by their bytes, in whatever dtype. The others are known by where their
values rise and fall, which scaling, normalising and RootSIFT all preserve.
"""

import functools
import hashlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Prints: TypeAlias = NDArray[np.uint64]

SIFT_WIDTH = 128  # the one descriptor whose bytes are amounts and not bits
WORD = 4  # bytes: 32-bit words times 64-bit factors make a universal hash


def fingerprints(rows: NDArray[Any]) -> Prints:
    width = rows.shape[1]
    code = _as_bytes(rows) if width != SIFT_WIDTH else None
    if code is None:
        code = _falls(rows)
    if code.shape[1] % WORD:
        code = np.hstack([code, np.zeros((len(code), -code.shape[1] % WORD), np.uint8)])
    words = np.ascontiguousarray(code).view(np.uint32)
    factors = _factors(width)
    prints: Prints = words @ factors[1 : words.shape[1] + 1] + factors[0]
    return prints


def _as_bytes(rows: NDArray[Any]) -> NDArray[np.uint8] | None:
    if rows.dtype == np.uint8:
        return rows
    with np.errstate(invalid="ignore"):
        converted = rows.astype(np.uint8)
    return converted if np.array_equal(converted, rows) else None


def _falls(rows: NDArray[Any]) -> NDArray[np.uint8]:
    """A bit for each value: whether the next in its row is smaller."""
    values, falls = rows.ravel(), np.empty(rows.shape, bool)
    np.greater(values[:-1], values[1:], out=falls.ravel()[:-1])  # one long loop is faster than many short
    falls[:, -1] = False
    return np.packbits(falls, axis=1)


@functools.lru_cache(maxsize=16)
def _factors(width: int) -> Prints:
    """Fixed random numbers, other ones for each width."""
    return np.frombuffer(hashlib.shake_128(b"%d" % width).digest(8 * (width + 1)), np.uint64)
