"""The visual words of an inverted file, and the short codes that it stores in place of descriptors."""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from ..hardware.team cimport Team
from .distances cimport survey_rows
from .kernels cimport PM_BITS, PM_CODES, PM_SKETCH_WIDTH
from .rows cimport HAMMING
from .sketches cimport choose_basis

import numpy as np

cdef enum:
    KMEANS_ROUNDS = 2  # They even out the lists. More rounds found no more images.
    SPACING_SAMPLE = 256  # words that show how far a word lies from the next


@cython.final
cdef class Vocabulary:
    """Up to `size` words, by k-means on a `sample` of distinct, finite descriptors. It has at least two rows.

    A code is `width` bytes: a binary descriptor itself, the sketch of a float one, or its whole code if it has no sketch.
    All sums are of integers, so every CPU finds the same words.
    """

    def __init__(self, sample, int norm, int size, Kernel kernel, Team team):
        cdef Rows rows = Rows(sample, norm)
        self.norm, self.kernel, self.is_binary = norm, kernel, rows.metric == PM_BITS
        self.coding = Coding(rows, False, kernel)
        rows = self.coding.encode(rows, kernel, team)
        self.basis = choose_basis(rows, kernel)
        self.width = rows.width if self.basis is None else PM_SKETCH_WIDTH
        codes = self.encode(sample, team)[0]
        words = codes[np.linspace(0, len(codes) - 1, min(size, len(codes))).astype(np.intp)]
        for _ in range(KMEANS_ROUNDS):
            self.words = Index(self.as_rows(words), kernel, team)
            words = centres(codes, self.nearest_words(codes, 1, team)[:, 0], self.is_binary)
        self.words, self.size = Index(self.as_rows(words), kernel, team), len(words)
        distances = self.words.top_k(self.as_rows(words[:: self.size // SPACING_SAMPLE + 1].copy()), 2, None, team)[1]
        self.spacing = int(np.median(distances[:, min(1, self.size - 1)]))

    def encode(self, descriptors, Team team):
        """The codes of the finite rows, those rows' numbers, and the squared length of the longest. There is at least one row."""
        cdef Rows rows = Rows(descriptors, self.norm)
        cdef double longest_squared = 0
        is_finite = np.ones(rows.count, np.uint8)
        cdef uint8_t[::1] marks = is_finite
        if not self.is_binary:
            longest_squared = survey_rows(rows, &marks[0], team)
        numbers = is_finite.nonzero()[0].astype(np.int32)
        codes = np.empty((len(numbers), self.width), np.uint8)
        cdef uint8_t[:, ::1] target = codes
        if len(numbers):
            rows = self.coding.encode(rows if len(numbers) == rows.count else Rows(descriptors[numbers], self.norm), self.kernel, team)
            if self.basis is None:
                memcpy(&target[0, 0], rows.data, <size_t>rows.count * rows.width)
            else:
                self.basis.project(rows, NULL, rows.count, &target[0, 0])
        return codes, numbers, longest_squared

    def nearest_words(self, codes, int count, Team team):
        """For each code, `count` words or as many as there are, nearest first."""
        count = min(count, self.words.rows.count)
        return self.words.top_k(self.as_rows(codes), count, None, team)[0] if len(codes) else np.empty((0, count), np.int32)

    cdef Rows as_rows(self, codes):
        """The codes' bytes as they are, with the metric's own distances."""
        cdef Rows rows = Rows(codes, HAMMING)
        rows.metric = PM_BITS if self.is_binary else PM_CODES
        return rows


cdef centres(codes, words, bint is_binary):
    """The mean of each word's codes, or each bit's majority. A word with no codes is dropped."""
    order = np.argsort(words, kind="stable")
    _, starts, counts = np.unique(words[order], return_index=True, return_counts=True)
    values = np.unpackbits(codes[order], axis=1) if is_binary else codes[order].view(np.int8)
    means = np.add.reduceat(values, starts, dtype=np.int32) / counts[:, None]
    if is_binary:  # A tie goes to the first code, as rounding all ties one way would pull every word there.
        return np.packbits(np.where(means == 0.5, values[starts], means > 0.5), axis=1)
    return means.astype(np.int8).view(np.uint8)  # Rounding towards zero keeps a word as short as a code must be.
