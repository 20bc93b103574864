"""The few directions in which the codes of SIFT, SURF and KAZE differ most. The search compares these first.

A code is a grid of 4 x 4 cells, and is smooth along its axes. So 32 of its cosine waves hold about three
quarters of its energy.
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
    SURF_COLUMNS = 64  # also KAZE's
    LEAST_BYTES = 700 * SIFT_COLUMNS  # with a smaller train image, making the sketches costs what they save
    SAMPLE_SIZE = 64
    WAVE_LENGTH = 124  # rounded to bytes, no wave is longer than 128, so its products fit 15 bits

# Learned descriptors of these widths spread theirs evenly, and are searched whole.
cdef double LEAST_SIFT_ENERGY = 0.6, LEAST_SURF_ENERGY = 0.72


cpdef Index choose_basis(Rows codes, Kernel kernel):
    """The waves that hold most of these codes' energy, or None if sketches would not pay."""
    if codes.metric != PM_CODES or codes.width not in (SIFT_COLUMNS, SURF_COLUMNS) or codes.count * codes.width < LEAST_BYTES:
        return None
    cdef Index waves = index_of_waves(kernel, codes.width)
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
    if not held > (LEAST_SIFT_ENERGY if size == SIFT_COLUMNS else LEAST_SURF_ENERGY) * total:
        return None
    return Index(strongest, kernel, Team(1))


@functools.cache
def index_of_waves(Kernel kernel, int width):
    """An orthogonal basis, as codes. SIFT's cell has 8 orientations, which wrap round; the others' has 4 unrelated sums."""
    across = np.cos(np.outer(np.arange(4), np.arange(4) + 0.5) * np.pi / 4)
    turns = np.outer(np.arange(5), np.arange(8)) * np.pi / 4
    cell = np.vstack([np.cos(turns), np.sin(turns[1:4])]) if width == SIFT_COLUMNS else np.eye(4)
    waves = np.kron(np.kron(across, across), cell)
    waves *= WAVE_LENGTH / np.linalg.norm(waves, axis=1, keepdims=True)
    cdef bytes codes = np.rint(waves).astype(np.int8).tobytes()
    cdef Rows rows = new_rows(len(waves), len(waves), PM_CODES)
    memcpy(rows.data, <const char *>codes, len(codes))
    return Index(rows, kernel, Team(1))
