"""The form in which descriptors are searched, and their true distances in the user's norm."""

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from . import index
from .coding import ByteCoding
from .distances import rank_rows, survey_rows

Bytes = NDArray[np.uint8]
Descriptors = NDArray[Any]  # C-contiguous (N, D), of uint8 or float32


class Norm(enum.IntEnum):
    """The five norms, numbered as in cv2."""

    L1 = 2
    L2 = 4
    L2SQR = 5
    HAMMING = 6
    HAMMING2 = 7

    def __init__(self, number: int) -> None:
        self.is_binary = number >= 6


def as_floats(descriptors: Descriptors) -> NDArray[np.float32]:
    return descriptors.astype(np.float32, copy=False)


def finite_rows(descriptors: Descriptors) -> NDArray[np.bool_]:
    if descriptors.dtype == np.uint8:
        return np.ones(len(descriptors), bool)
    return survey_rows(descriptors)[0].view(bool)


def padded_bits(descriptors: Bytes, norm: Norm) -> Bytes:
    """Rows whose Hamming distance is the norm's, or twice it for HAMMING2."""
    if norm == Norm.HAMMING2:  # with its parity, a pair of bits differs in two places or in none
        descriptors = np.hstack([descriptors, (descriptors ^ descriptors >> 1) & 0x55])
    rows, width = descriptors.shape
    if width % index.ROW_ALIGNMENT == 0:
        return descriptors
    padded = np.zeros((rows, width + -width % index.ROW_ALIGNMENT), np.uint8)
    padded[:, :width] = descriptors
    return padded


@dataclass(frozen=True)
class BitCoding:
    """Binary descriptors as they are. The root of a distance is that between vectors of +-`unit` / 2."""

    norm: Norm
    unit: float
    metric = index.BITS

    def encode(self, descriptors: Descriptors, kernel: index.Kernel, team: Team) -> Bytes:
        return padded_bits(descriptors, self.norm)


class UnitCoding:
    """The paper's descriptors: floats of length 1, searched exactly."""

    metric = index.FLOATS_L2
    unit = 1.0

    def encode(self, descriptors: Descriptors, kernel: index.Kernel, team: Team) -> Bytes:
        length = np.sqrt(np.einsum("ij,ij->i", descriptors, descriptors, dtype=np.float64))[:, None]
        unit_rows = np.zeros(descriptors.shape, np.float32)
        np.divide(descriptors, length, out=unit_rows, where=length > 0)
        return unit_rows.view(np.uint8)


Coding = BitCoding | ByteCoding | UnitCoding


def choose_coding(train: Descriptors, norm: Norm, exact: bool, kernel: index.Kernel) -> Coding:
    if norm.is_binary:
        bits = train.shape[1] * (12 if norm == Norm.HAMMING2 else 8)
        return BitCoding(norm, 2 / bits**0.5 if exact else 1.0)
    return UnitCoding() if exact else ByteCoding(as_floats(train), kernel)


def in_own_norm(descriptors: Descriptors, norm: Norm) -> tuple[Bytes, int]:
    """The rows' bytes, and the metric that gives the norm, its square (L2) or its double (HAMMING2)."""
    if norm.is_binary:
        return padded_bits(descriptors, norm), index.BITS
    return as_floats(descriptors).view(np.uint8), index.FLOATS_L1 if norm == Norm.L1 else index.FLOATS_L2


def true_distances(
    query: Descriptors,
    train: Descriptors,
    nearest: NDArray[np.int32],
    norm: Norm,
    kernel: index.Kernel,
    team: Team,
) -> NDArray[np.float32]:
    """From each query to its `nearest` train rows, as BFMatcher reports them. It sorts those rows by them."""
    (query_bytes, metric), (train_bytes, _) = in_own_norm(query, norm), in_own_norm(train, norm)
    distances = rank_rows(query_bytes, train_bytes, nearest, metric, norm == Norm.L2, kernel, team)
    return distances / np.float32(2) if norm == Norm.HAMMING2 else distances
