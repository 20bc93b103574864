"""The lists of an inverted file: for each word, the codes that are nearest to it and their places.

They never change once made, so that threads, clones and forks can share them with no lock.
"""

cimport cython
from libc.math cimport M_PI, atan2, fabs
from libc.string cimport memcpy

import numpy as np

cdef double MOST_TURNS = 1000  # With so many added, an angle is positive, rounds down, and fits an int.


@cython.final
cdef class Postings:
    """Each list is in the order in which its rows were added."""

    cdef allocate(self, lengths, int width):
        self.num_words, self.width, self.count, self.longest = len(lengths), width, lengths.sum(), lengths.max()
        # NumPy asks for huge pages, which spare a search most of its misses in the TLB. A spare row lets there be none.
        self.memory = (np.append(0, lengths.cumsum()).astype(np.int32), np.empty((self.count + 1, width), np.uint8),
                       np.empty((self.count + 1, 2), np.int32))
        cdef int[::1] starts = self.memory[0]
        cdef uint8_t[:, ::1] codes = self.memory[1]
        cdef int[:, ::1] places = self.memory[2]
        self.lists = Lists(&starts[0], &codes[0, 0], <Place *>&places[0, 0])

    def lengths(self):
        return np.diff(self.memory[0])

    def write_words(self, const Py_ssize_t[::1] first_rows, int[::1] words):
        """Sets the word of each of its rows. `words` has all the images' rows in order, and each image starts at its first row."""
        cdef int word, n
        with nogil:
            for word in range(self.num_words):
                for n in range(self.lists.starts[word], self.lists.starts[word + 1]):
                    words[first_rows[self.lists.places[n].image] + (self.lists.places[n].row_and_angle >> ANGLE_BITS)] = word


def with_angles(const int[::1] rows, frames):
    """Each of these rows of an image's frames as a Place holds it. An angle that is absent or makes no sense counts as 0."""
    cdef bint is_affine = frames.ndim == 3
    cdef const double[:, ::1] given = frames.reshape(len(frames), -1)
    result = np.empty(rows.shape[0], np.int32)
    cdef int[::1] packed = result
    cdef double turns
    cdef int n, row
    for n in range(rows.shape[0]):
        row = rows[n]
        turns = atan2(given[row, 3], given[row, 0]) / (2 * M_PI) if is_affine else given[row, 3] / 360 if given.shape[1] > 3 else 0
        packed[n] = row << ANGLE_BITS | (<uint8_t><int>((turns + MOST_TURNS) * (1 << ANGLE_BITS)) if fabs(turns) < MOST_TURNS else 0)
    return result


def filed(const uint8_t[:, ::1] codes, const int[::1] images, const int[::1] rows_and_angles, const int[::1] words, int num_words):
    """Puts each code, with its place, on its word's list."""
    cdef Postings postings = Postings()
    postings.allocate(np.bincount(words, minlength=num_words), codes.shape[1])
    cdef int[::1] ends = postings.memory[0].copy()
    cdef size_t width = postings.width, slot
    cdef int n
    with nogil:
        for n in range(postings.count):
            slot = ends[words[n]]
            ends[words[n]] += 1
            memcpy(postings.lists.codes + slot * width, &codes[n, 0], width)
            postings.lists.places[slot] = Place(images[n], rows_and_angles[n])
    return postings


def merged(parts):
    """Joins the lists of some Postings, oldest first, which have one vocabulary."""
    if len(parts) == 1:
        return parts[0]
    cdef Postings postings = Postings(), part = parts[0]
    postings.allocate(np.diff(sum([(<Postings?>each).memory[0] for each in parts])), part.width)
    cdef int[::1] ends = postings.memory[0].copy()
    cdef size_t width = postings.width, start, length
    cdef int word
    for part in parts:
        with nogil:
            for word in range(postings.num_words):
                start, length = part.lists.starts[word], part.lists.starts[word + 1] - part.lists.starts[word]
                if length:
                    memcpy(postings.lists.codes + ends[word] * width, part.lists.codes + start * width, length * width)
                    memcpy(postings.lists.places + ends[word], part.lists.places + start, length * sizeof(Place))
                    ends[word] += length
    return postings
