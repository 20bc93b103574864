# Ordering floats without the GIL.

from cython cimport floating
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy, memset

cdef enum:
    TOP_LEVEL = 65535  # two bytes
    BINS = 128
    MOST_RANKS = 3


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


cdef inline void sort_spread(const float *values, const int *order, int *items, int count, int *spare, int *levels) noexcept nogil:
    """Numbers the values from the least up. Ties keep the given `order`, or with NULL their own.

    It sorts them into even levels and mends the order within each, which is fast if they are spread over their range.
    """
    cdef int starts[2][256]
    cdef float low = INFINITY, high = -INFINITY
    cdef int n, byte, item, slot, first = 0, second = 0, moves = 0
    memset(starts, 0, sizeof(starts))
    for n in range(count):
        low, high = min(low, values[n]), max(high, values[n])
    cdef float scale = <float>TOP_LEVEL / max(high - low, <float>1e-20), level
    for n in range(count):
        level = (values[n] - low) * scale
        levels[n] = <int>(level if level < TOP_LEVEL else <float>TOP_LEVEL)
    for n in range(count):
        starts[0][levels[n] & 255] += 1
        starts[1][levels[n] >> 8] += 1
    for byte in range(256):
        starts[0][byte], starts[1][byte], first, second = first, second, first + starts[0][byte], second + starts[1][byte]
    for n in range(count):
        item = order[n] if order else n
        slot = starts[0][levels[item] & 255]
        starts[0][levels[item] & 255], spare[slot] = slot + 1, item
    for n in range(count):
        item = spare[n]
        slot = starts[1][levels[item] >> 8]
        starts[1][levels[item] >> 8], items[slot] = slot + 1, item
    for n in range(1, count):
        item, slot = items[n], n
        while slot and values[item] < values[items[slot - 1]]:
            items[slot], items[slot - 1], slot, moves = items[slot - 1], item, slot - 1, moves + 1
        if moves > 2 * count:
            sort_by(values, items, count, spare)
            return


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


cdef inline void find_ranked(double *values, int count, double low, double high, const int *ranks, int wanted,
                             double *found, uint8_t *bin_of) noexcept nogil:
    """As `ranked`, for several ranks at once. A histogram from the least to the greatest leaves few values to order. It overwrites them."""
    cdef int sizes[BINS]
    cdef int left_out[MOST_RANKS]  # how many values below each rank's bin are not kept
    cdef uint8_t is_kept[BINS]
    cdef int n, bin, below = 0, kept = 0
    memset(sizes, 0, sizeof(sizes))
    cdef double scale = BINS / max(high - low, 1e-300), level
    for n in range(count):
        level = (values[n] - low) * scale
        bin_of[n] = <int>(level if level < BINS - 1 else BINS - 1)
        sizes[bin_of[n]] += 1
    for bin in range(BINS):
        is_kept[bin] = False
        for n in range(wanted):
            if below <= ranks[n] < below + sizes[bin]:
                is_kept[bin], left_out[n] = True, below - kept
        below, kept = below + sizes[bin], kept + sizes[bin] * is_kept[bin]
    kept = 0
    for n in range(count):
        values[kept] = values[n]
        kept += is_kept[bin_of[n]]
    for n in range(wanted):
        found[n] = ranked(values, kept, ranks[n] - left_out[n])
