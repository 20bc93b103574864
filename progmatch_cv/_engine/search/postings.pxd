cimport cython
from libc.stdint cimport uint8_t

cdef enum:
    ANGLE_BITS = 8  # A whole turn is 256, so that angles wrap round as bytes do.

cdef struct Place:  # where a descriptor came from
    int image
    int row_and_angle  # The angle is the lowest byte.

cdef struct Lists:
    int *starts  # of each word's list, and then the end of the last
    uint8_t *codes
    Place *places

@cython.final
cdef class Postings:
    cdef Lists lists
    cdef readonly int count, longest
    cdef int num_words, width
    cdef object memory
    cdef allocate(self, lengths, int width)
