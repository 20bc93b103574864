"""Descriptors or their codes, as the search's kernels take them."""

cimport cython
from cpython.buffer cimport PyBUF_ND, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from ..hardware.arena cimport Arena
from .kernels cimport PM_ALIGN, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2

import numpy as np


@cython.final
cdef class Rows:
    """A checked array, in a form whose metric gives the norm, its square (L2) or its double (HAMMING2)."""

    def __init__(self, descriptors, int norm):
        self.look_at(descriptors)
        self.norm, self.given_width = norm, self.view.shape[1]
        self.metric = PM_BITS if norm >= HAMMING else PM_FLOATS_L1 if norm == L1 else PM_FLOATS_L2
        if self.metric != PM_BITS and self.view.itemsize == 1:
            self.look_at(descriptors.astype(np.float32))
        elif self.metric == PM_BITS and (norm == HAMMING2 or self.width % PM_ALIGN):
            self.look_at(padded_bits(descriptors, norm))
        self.nbytes = 0 if self.memory is descriptors else self.view.len

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef look_at(self, array):
        PyBuffer_Release(&self.view)
        PyObject_GetBuffer(array, &self.view, PyBUF_ND)
        self.memory, self.data = array, <uint8_t *>self.view.buf
        self.count, self.width = self.view.shape[0], self.view.shape[1] * self.view.itemsize

    cdef bint is_zero(self, size_t row) noexcept nogil:
        cdef const uint8_t *start = self.data + row * self.width
        cdef uint32_t word
        cdef int n
        for n in range(self.width // sizeof(word)):  # Floats and padded bits both come in whole words.
            memcpy(&word, start + n * sizeof(word), sizeof(word))
            if word:
                return False
        return True

    def tobytes(self):
        return self.data[:<size_t>self.count * self.width]


cdef Rows new_rows(int count, int width, pm_metric metric):
    """For the caller to fill. Their distances are the metric's own."""
    cdef Rows rows = Rows.__new__(Rows)
    cdef Arena arena = Arena(0)
    rows.data, rows.count, rows.width, rows.metric = <uint8_t *>arena.take(count, width), count, width, metric
    rows.memory, rows.nbytes = arena, arena.nbytes
    return rows


cdef padded_bits(descriptors, int norm):
    if norm == HAMMING2:  # with its parity, a pair of bits differs in two places or in none
        descriptors = np.hstack([descriptors, (descriptors ^ descriptors >> 1) & 0x55])
    cdef Py_ssize_t width = descriptors.shape[1]
    padded = np.zeros((len(descriptors), (width + PM_ALIGN - 1) // PM_ALIGN * PM_ALIGN), np.uint8)
    padded[:, :width] = descriptors
    return padded
