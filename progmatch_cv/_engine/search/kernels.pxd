# The vector loops of native/.

from libc.math cimport fabs
from libc.stdint cimport int8_t, uint8_t, uint16_t, uint64_t

cdef extern from "kernel.h" nogil:
    ctypedef int (*CodeDistance "pm_distance")(const uint8_t *, const uint8_t *, int) noexcept nogil
    ctypedef void (*Scan "pm_scan")(const uint8_t *, const uint8_t *, int, int, uint16_t *) noexcept nogil
    enum: PM_CODED_ROWS
    ctypedef struct pm_coding:
        const float *centre
        float scale
        int width
        bint take_root
    ctypedef struct pm_kernel:
        const char *name
        bint has_avx2
        void (*take_roots)(const float **, int, int, float *) noexcept nogil
        void (*encode)(const pm_coding *, const float **, int, float *, int8_t *) noexcept nogil
        float (*float_distance)(const float *, const float *, int, int) noexcept nogil
        CodeDistance code_distance
        CodeDistance bit_distance
        int (*shortlist)(const uint16_t *, int, int, uint16_t, uint16_t *) noexcept nogil
        Scan scan_codes
        Scan scan_bits
        bint (*are_whole)(const float *, size_t, int) noexcept nogil
    void pm_prefetch(const void *address)

cdef extern from "window_strips.h" nogil:
    ctypedef struct pm_point
    ctypedef struct pm_window
    ctypedef struct pm_windows:
        const pm_window *of_query
        const pm_point *points
        int num_rows, num_sorted, strip_size, num_strips
        const pm_point *sorted
        const int *rows
        const double *tops
        const double *bottoms
    bint pm_window_allows(const pm_windows *windows, int query_row, int train_row)
    int pm_count_allowed(const pm_windows *windows, int query_row, const uint8_t *allowed)

cdef extern from "top_k.h" nogil:
    enum: PM_PANEL, PM_BLOCK, PM_TILE, PM_ALIGN, PM_NEVER, PM_SKETCH_WIDTH, PM_MOST_WAVES
    ctypedef enum pm_metric: PM_CODES, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2, PM_WHOLE_L2
    ctypedef struct pm_index:
        const pm_kernel *kernel
        pm_metric metric
        int rows, width
        uint8_t *panels
        uint16_t *terms
        const pm_index *basis
        const uint8_t *train
        const int *row_of
    ctypedef struct pm_search:
        const pm_index *index
        const uint8_t *queries
        const int *chosen
        const uint8_t *mask
        int k
        uint64_t *heaps
        int *nearest
        float *distances
        uint8_t *sketches
        int *nearest_by_row
        const pm_windows *windows
        const int *place_of

cdef enum:
    PAGE = 4096  # between two threads' scratch memory, or one's prefetcher steals the other's lines
    ROWS_PER_CHUNK = 64  # for the passes that touch each row once


cdef inline double sum_of_gaps(const pm_kernel *kernel, const float *first, const float *second, int width,
                               bint squared) noexcept nogil:
    """The L1 or squared L2 distance. Where floats would overflow or vanish, it is summed again in doubles."""
    cdef double gap, total = kernel.float_distance(first, second, width, squared)
    cdef int column
    if 1e-30 < total < 1e38:
        return total
    total = 0
    for column in range(width):
        gap = <double>first[column] - second[column]
        total += gap * gap if squared else fabs(gap)
    return total
