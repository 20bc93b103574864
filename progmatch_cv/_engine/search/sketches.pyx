"""The few directions in which SIFT's codes differ most. The search compares these first, four times as fast.

A code is a grid of 4 x 4 histograms of 8 orientations, and is smooth along all three axes. So a quarter
of its cosine waves hold three quarters of its energy.
"""

from libc.stdint cimport int8_t
from libc.string cimport memcpy

from ..geometry.sorting cimport sort_by
from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .coding cimport SIFT_COLUMNS
from .kernels cimport PM_CODES, PM_MOST_WAVES, PM_SKETCH_WIDTH
from .rows cimport new_rows

import functools

import numpy as np

cdef enum:
    LEAST_ROWS = 700  # against fewer train rows, making the sketches costs what they save
    SAMPLE_SIZE = 64
    WAVE_LENGTH = 124  # rounded to bytes, no wave is longer than 128, so its products fit 15 bits

cdef double LEAST_ENERGY = 0.6  # learned descriptors of this width spread theirs evenly, and are searched whole


cpdef Index choose_basis(Rows codes, Kernel kernel):
    """The waves that hold most of these codes' energy, or None if sketches would not pay."""
    if codes.metric != PM_CODES or codes.width != SIFT_COLUMNS or codes.count < LEAST_ROWS:
        return None
    cdef Index waves = index_of_waves(kernel)
    cdef int size = codes.width, step = codes.count // SAMPLE_SIZE, count = (codes.count + step - 1) // step, n, wave
    cdef Arena arena = Arena(0)
    cdef int *chosen = <int *>arena.take(count, sizeof(int))
    cdef int8_t *sketches = <int8_t *>arena.take(count, size)
    cdef float[PM_MOST_WAVES] lack  # of energy, so that the strongest sorts first
    cdef int[PM_MOST_WAVES] order, spare
    cdef double held = 0, total = 0
    for n in range(count):
        chosen[n] = n * step
    waves.project(codes, chosen, count, sketches)
    for wave in range(size):
        order[wave], lack[wave] = wave, 0
    for n in range(count):
        for wave in range(size):
            lack[wave] -= sketches[n * size + wave] * sketches[n * size + wave]
    sort_by(lack, order, size, spare)
    cdef Rows strongest = new_rows(PM_SKETCH_WIDTH, size, PM_CODES)
    for n in range(size):
        total -= lack[n]
    for n in range(PM_SKETCH_WIDTH):
        held -= lack[order[n]]
        memcpy(strongest.data + n * size, waves.rows.data + order[n] * size, size)
    return Index(strongest, kernel, Team(1)) if held > LEAST_ENERGY * total else None


@functools.cache
def index_of_waves(Kernel kernel):
    """An orthogonal basis, as codes. Orientations wrap round, so they take sines as well as cosines."""
    across = np.cos(np.outer(np.arange(4), np.arange(4) + 0.5) * np.pi / 4)
    turns = np.outer(np.arange(5), np.arange(8)) * np.pi / 4
    waves = np.kron(np.kron(across, across), np.vstack([np.cos(turns), np.sin(turns[1:4])]))
    waves *= WAVE_LENGTH / np.linalg.norm(waves, axis=1, keepdims=True)
    cdef bytes codes = np.rint(waves).astype(np.int8).tobytes()
    cdef Rows rows = new_rows(len(waves), len(waves), PM_CODES)
    memcpy(rows.data, <const char *>codes, len(codes))
    return Index(rows, kernel, Team(1))
