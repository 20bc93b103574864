"""The form in which descriptors are searched, and their true distances in the user's norm."""

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..hardware.team import Team
from . import index

Bytes = NDArray[np.uint8]
Descriptors = NDArray[Any]  # C-contiguous (N, D), of uint8 or float32

SIFT_WIDTH = 128
SAMPLE_SIZE = 128  # train rows that show where descriptors lie and how far they spread
# Codes this long leave room below the search's limit for the unusually long ones.
USUAL_CODE_LENGTH = 110


class Norm(enum.IntEnum):
    """The five norms, numbered as in cv2."""

    L1 = 2
    L2 = 4
    L2SQR = 5
    HAMMING = 6
    HAMMING2 = 7

    @property
    def is_binary(self) -> bool:
        return self >= Norm.HAMMING


def as_floats(descriptors: Descriptors) -> NDArray[np.float32]:
    return descriptors.astype(np.float32, copy=False)


def finite_rows(descriptors: Descriptors) -> NDArray[np.bool_]:
    if descriptors.dtype == np.uint8:
        return np.ones(len(descriptors), bool)
    return index.finite_rows(descriptors)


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


@dataclass(frozen=True)
class ByteCoding:
    """Descriptors rounded to signed bytes, which the search compares four times as fast as floats."""

    take_root: bool
    centre: NDArray[np.float32]
    scale: float
    metric = index.CODES
    unit = 1.0

    def encode(self, descriptors: Descriptors, kernel: index.Kernel, team: Team) -> Bytes:
        return index.encode(as_floats(descriptors), self.take_root, self.centre, self.scale, kernel, team)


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


def choose_coding(train: Descriptors, norm: Norm, exact: bool) -> Coding:
    if norm.is_binary:
        bits = train.shape[1] * (12 if norm == Norm.HAMMING2 else 8)
        return BitCoding(norm, 2 / bits**0.5 if exact else 1.0)
    return UnitCoding() if exact else byte_coding(train, may_take_root=True)


def byte_coding(train: Descriptors, may_take_root: bool) -> ByteCoding:
    sample = train[:: max(1, len(train) // SAMPLE_SIZE)].astype(np.float64)
    # SIFT's histograms compare better by their roots. RootSIFT itself has no entry above 1.
    take_root = may_take_root and bool(
        train.shape[1] == SIFT_WIDTH and sample.min() >= 0 and sample.max() > 1
    )
    if take_root:
        sample = np.sqrt(sample / np.maximum(sample.sum(axis=1, keepdims=True), 1e-15))
    lengths = np.einsum("ij,ij->i", sample, sample)
    usual = sample[
        lengths <= 100 * np.sort(lengths)[len(lengths) * 3 // 4]
    ]  # one wild row would move the mean
    centre = usual.sum(axis=0) / len(usual)
    usual -= centre
    spread = np.sort(np.einsum("ij,ij->i", usual, usual))[len(usual) * 9 // 10] ** 0.5
    scale = USUAL_CODE_LENGTH / max(spread, 1e-30) if spread else 1.0
    return ByteCoding(take_root, centre.astype(np.float32), scale)


def true_distances(
    query: Descriptors, train: Descriptors, pairs: NDArray[np.intp], norm: Norm, kernel: index.Kernel
) -> NDArray[np.float32]:
    """The distance of each (query row, train row), as BFMatcher reports it."""
    if norm.is_binary:
        bits = index.code_distances(
            padded_bits(query, norm), padded_bits(train, norm), pairs, index.BITS, kernel
        )
        return (bits / 2 if norm == Norm.HAMMING2 else bits).astype(np.float32)
    sums = index.float_distances(as_floats(query), as_floats(train), pairs, norm != Norm.L1)
    distances = np.sqrt(sums) if norm == Norm.L2 else sums
    return np.minimum(distances, np.finfo(np.float32).max).astype(np.float32)
