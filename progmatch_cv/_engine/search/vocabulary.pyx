"""The visual words of an inverted file, and the short codes that it stores in place of descriptors."""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from .distances cimport survey_rows
from .kernels cimport PM_BITS, PM_CODES, PM_SKETCH_WIDTH
from .rows cimport HAMMING
from .sketches cimport choose_basis

import zlib

import numpy as np

cdef enum:
    KMEANS_ROUNDS = 2  # They even out the lists. More rounds found no more images.
    # A still camera finds a feature again within this share of the distance between unrelated ones. Codes' distances are squared.
    BITS_DUPLICATE_DIVISOR = 7
    CODES_DUPLICATE_DIVISOR = 30
    NUM_PAIRS = 500
    # A row is filed under the nearest of so many words, or of a quarter of all. Reading them all would cost N ** 1.5 for N rows.
    DISTRICT_WORDS = 4096
    DISTRICT_DIVISOR = 4
    NUM_DISTRICTS = 64
    MOST_THINNINGS = 12  # Each drops about half of the near duplicates among the words.

cdef double MOST_KEPT = 0.95  # A thinning that keeps more has found no such copies.


@cython.final
cdef class Vocabulary:
    """Up to `size` words, by k-means on a `sample` of distinct descriptors, which are finite and not all zeros.

    A code is `width` bytes: a binary descriptor itself, the sketch of a float one, or its whole code if it has no sketch.
    All sums are of integers, so every CPU finds the same words. `known` is what `saved` gave for the same sample, and spares the k-means.
    """

    def __init__(self, sample, int norm, int size, Kernel kernel, Team team, known=None):
        cdef Rows rows = Rows(sample, norm)
        self.norm, self.kernel, self.is_binary = norm, kernel, rows.metric == PM_BITS
        self.coding = Coding(rows, False, kernel)
        rows = self.coding.encode(rows, kernel, team)
        self.basis = choose_basis(rows, kernel)
        self.width = rows.width if self.basis is None else PM_SKETCH_WIDTH
        codes = self.encode(sample, team)[0]
        self.duplicate = int(usual_distance(codes, self.is_binary)) // (BITS_DUPLICATE_DIVISOR if self.is_binary else CODES_DUPLICATE_DIVISOR)
        # Words made of other codes, as a later release might have, would file the rows badly.
        checksum = zlib.crc32(codes)
        self.is_restored = known is not None and known[0] == checksum and known[1].shape[1:] == (self.width,)
        if self.is_restored:
            words = np.array(known[1], np.uint8)
        else:
            words = self.improved(self.distinct(spread_out(codes, size), team), codes, team)
        self.words, self.size, self.saved = Index(self.as_rows(words), kernel, team), len(words), (checksum, words)
        self.spacing = int(np.median(self.gaps_to_next(words, team)[1]))
        if self.size > DISTRICT_WORDS:
            self.divide(words, team)

    cdef improved(self, means, codes, Team team):
        for _ in range(KMEANS_ROUNDS):
            nearest = Index(self.as_rows(means), self.kernel, team).top_k(self.as_rows(codes), 1, None, team)[0]
            means = centres(codes, nearest[:, 0], self.is_binary)
        return means

    cdef divide(self, words, Team team):
        """Into districts that overlap. Each has the words to which its centre is hardly farther than the nearest centre."""
        middles = self.improved(spread_out(words, NUM_DISTRICTS), words, team)
        self.district_centres = Index(self.as_rows(middles), self.kernel, team)
        order, distances = self.district_centres.top_k(self.as_rows(words), len(middles), None, team)
        detours = np.empty_like(distances)
        np.put_along_axis(detours, order, distances - distances[:, :1], axis=1)
        count = max(DISTRICT_WORDS, self.size // DISTRICT_DIVISOR)
        members = [np.sort(np.argsort(column, kind="stable")[:count]).astype(np.int32) for column in detours.T]
        self.districts = [(numbers, Index(self.as_rows(words[numbers]), self.kernel, team)) for numbers in members]

    def home_words(self, codes, Team team):
        """The word under which each code is filed: the nearest, or in a large vocabulary the nearest of its district."""
        if self.districts is None or not len(codes):
            return self.nearest_words(codes, 1, team).ravel()
        homes, districts = np.empty(len(codes), np.int32), self.district_centres.top_k(self.as_rows(codes), 1, None, team)[0][:, 0]
        order = np.argsort(districts.astype(np.uint8), kind="stable")
        for rows, (numbers, index) in zip(np.split(order, np.bincount(districts).cumsum()[:len(self.districts) - 1]), self.districts):
            if len(rows):
                homes[rows] = numbers[index.top_k(self.as_rows(codes.take(rows, 0)), 1, None, team)[0][:, 0]]
        return homes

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


cdef spread_out(codes, int count):
    return codes[np.linspace(0, len(codes) - 1, min(count, len(codes))).astype(np.intp)]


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
