"""The visual words of an inverted file, and the short codes that it stores in place of descriptors."""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from .distances cimport survey_rows
from .kernels cimport PM_BITS, PM_CODES, PM_SKETCH_WIDTH
from .rows cimport HAMMING
from .sketches cimport choose_basis

import numpy as np

cdef enum:
    KMEANS_ROUNDS = 2  # They even out the lists. More rounds found no more images.
    # A still camera finds a feature again within this share of the distance between unrelated ones. Codes' distances are squared.
    BITS_DUPLICATE_DIVISOR = 7
    CODES_DUPLICATE_DIVISOR = 30
    NUM_PAIRS = 500
    MOST_THINNINGS = 12  # Each drops about half of the near duplicates among the words.

cdef double MOST_KEPT = 0.95  # A thinning that keeps more has found no such copies.


@cython.final
cdef class Vocabulary:
    """Up to `size` words, by k-means on a `sample` of distinct descriptors, which are finite and not all zeros.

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
        self.duplicate = int(usual_distance(codes, self.is_binary)) // (BITS_DUPLICATE_DIVISOR if self.is_binary else CODES_DUPLICATE_DIVISOR)
        words = self.distinct(codes[np.linspace(0, len(codes) - 1, min(size, len(codes))).astype(np.intp)], team)
        for _ in range(KMEANS_ROUNDS):
            self.words = Index(self.as_rows(words), kernel, team)
            words = centres(codes, self.nearest_words(codes, 1, team)[:, 0], self.is_binary)
        self.words, self.size = Index(self.as_rows(words), kernel, team), len(words)
        self.spacing = int(np.median(self.gaps_to_next(words, team)[1]))

    def encode(self, descriptors, Team team):
        """The codes of the rows that are finite and not all zeros, those rows' numbers, and the squared length of the longest."""
        cdef Rows rows = Rows(descriptors, self.norm)
        cdef double longest_squared = 0
        cdef int n
        is_usable = np.ones(rows.count, np.uint8)
        cdef uint8_t[::1] marks = is_usable
        if not self.is_binary:
            longest_squared = survey_rows(rows, &marks[0], team)
        for n in range(rows.count):
            marks[n] &= not rows.is_zero(n)
        numbers = is_usable.nonzero()[0].astype(np.int32)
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

    cdef gaps_to_next(self, words, Team team):
        """Each word's nearest other word, and its distance. A lone word gets itself."""
        cdef Rows rows = self.as_rows(words)
        cdef int k = min(2, rows.count)
        nearest, distances = Index(rows, self.kernel, team).top_k(rows, k, None, team)
        return np.where(nearest[:, 0] == np.arange(rows.count), nearest[:, k - 1], nearest[:, 0]), distances[:, k - 1]

    cdef distinct(self, words, Team team):
        """Copies of one scene would take most of the words, and each of its features would be split among them."""
        for _ in range(MOST_THINNINGS):
            others, distances = self.gaps_to_next(words, team)
            is_kept = (distances > self.duplicate) | (others >= np.arange(len(words)))
            words = words[is_kept]
            if is_kept.mean() > MOST_KEPT:
                break
        return words

    cdef Rows as_rows(self, codes):
        """The codes' bytes as they are, with the metric's own distances."""
        cdef Rows rows = Rows(codes, HAMMING)
        rows.metric = PM_BITS if self.is_binary else PM_CODES
        return rows


cdef usual_distance(codes, bint is_binary):
    """Between unrelated codes, from a few pairs whose gaps in the sample all differ."""
    codes = codes[np.arange(NUM_PAIRS + 1) ** 2 % len(codes)]
    if is_binary:
        return np.median(np.unpackbits(codes[1:] ^ codes[:NUM_PAIRS], axis=1).sum(axis=1))
    return np.median(np.square(np.diff(codes.view(np.int8).astype(np.int32), axis=0)).sum(axis=1))


cdef centres(codes, words, bint is_binary):
    """The mean of each word's codes, or each bit's majority. A word with no codes is dropped."""
    order = np.argsort(words, kind="stable")
    _, starts, counts = np.unique(words[order], return_index=True, return_counts=True)
    values = np.unpackbits(codes[order], axis=1) if is_binary else codes[order].view(np.int8)
    means = np.add.reduceat(values, starts, dtype=np.int32) / counts[:, None]
    if is_binary:  # A tie goes to the first code, as rounding all ties one way would pull every word there.
        return np.packbits(np.where(means == 0.5, values[starts], means > 0.5), axis=1)
    return means.astype(np.int8).view(np.uint8)  # Rounding towards zero keeps a word as short as a code must be.
