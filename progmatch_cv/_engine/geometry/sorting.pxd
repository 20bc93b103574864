# Ordering floats without the GIL.

from cython cimport floating
from libc.stdint cimport uint32_t
from libc.string cimport memcpy, memset


cdef inline uint32_t sort_key(float value) noexcept nogil:
    cdef uint32_t bits
    memcpy(&bits, &value, sizeof(bits))
    return bits ^ (-(bits >> 31) | <uint32_t>1 << 31)


cdef inline void sort_by(const float *values, int *items, int count, int *spare) noexcept nogil:
    """Puts the items in ascending order of values[item], a byte at a time. Ties keep their order."""
    cdef int starts[4][256]
    cdef int n, digit, byte, total
    memset(starts, 0, sizeof(starts))
    for n in range(count):
        for digit in range(4):
            starts[digit][sort_key(values[items[n]]) >> 8 * digit & 255] += 1
    for digit in range(4):
        total = 0
        for byte in range(256):
            starts[digit][byte], total = total, total + starts[digit][byte]
        for n in range(count):
            byte = sort_key(values[items[n]]) >> 8 * digit & 255
            spare[starts[digit][byte]] = items[n]
            starts[digit][byte] += 1
        items, spare = spare, items


cdef inline floating ranked(floating *values, int count, int rank) noexcept nogil:
    """The value that sorting would put at this rank. It reorders the values."""
    cdef int low = 0, high = count, below, n
    cdef floating pivot, value
    while True:
        pivot, below = values[(low + high) >> 1], low
        for n in range(low, high):  # always swapping is faster than a branch
            value, values[n] = values[n], values[below]
            values[below] = value
            below += value < pivot
        if rank < below:
            high = below
            continue
        low = below
        for n in range(low, high):
            value, values[n] = values[n], values[low]
            values[low] = value
            low += not value > pivot
        if rank < low:
            return pivot
