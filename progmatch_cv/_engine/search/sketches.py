"""The few directions in which SIFT's codes differ most. The search compares these first, four times as fast.

A code is a grid of 4 x 4 histograms of 8 orientations, and is smooth along all three axes. So a quarter
of its cosine waves hold three quarters of its energy.
"""

import functools

import numpy as np

from ..hardware.team import Team
from .coding import SIFT_WIDTH
from .descriptors import Bytes
from .index import CODES, Index, Kernel

LEAST_ROWS = 700  # against fewer train rows, making the sketches costs what they save
SAMPLE_SIZE = 64
LEAST_ENERGY = 0.6  # learned descriptors of this width spread theirs evenly, and are searched whole
WAVE_LENGTH = 124  # rounded to bytes, no wave is longer than 128, so its products fit 15 bits


def choose_basis(codes: Bytes, kernel: Kernel) -> Index | None:
    """The waves that hold most of these codes' energy, or None if sketches would not pay."""
    if codes.shape[1] != SIFT_WIDTH or len(codes) < LEAST_ROWS:
        return None
    waves, energy = _index_of_waves(kernel).strongest_rows(codes, len(codes) // SAMPLE_SIZE)
    return Index(waves, CODES, kernel, Team(1)) if energy > LEAST_ENERGY else None


@functools.cache
def _index_of_waves(kernel: Kernel) -> Index:
    return Index(_waves(), CODES, kernel, Team(1))


def _waves() -> Bytes:
    """An orthogonal basis, as codes. Orientations wrap round, so they take sines as well as cosines."""
    across = np.cos(np.outer(np.arange(4), np.arange(4) + 0.5) * np.pi / 4)
    turns = np.outer(np.arange(5), np.arange(8)) * np.pi / 4
    waves = np.kron(np.kron(across, across), np.vstack([np.cos(turns), np.sin(turns[1:4])]))
    waves *= WAVE_LENGTH / np.linalg.norm(waves, axis=1, keepdims=True)
    codes: Bytes = np.rint(waves).astype(np.int8).view(np.uint8)
    return codes
