"""The form in which descriptors are searched.

Floats become signed bytes, which compare four times as fast. For the paper's preset they become floats of
length 1, which are searched exactly. Binary descriptors stay as they are.
"""

cimport cython
from libc.math cimport INFINITY, sqrt, sqrtf
from libc.stdint cimport int8_t
from libc.string cimport memcpy

from ..geometry.sorting cimport ranked
from .kernels cimport PAGE, PM_ALIGN, PM_BITS, PM_CODES, PM_FLOATS_L2, ROWS_PER_CHUNK, pm_kernel, sum_of_gaps
from .rows cimport HAMMING2, new_rows

cdef enum:
    SAMPLE_SIZE = 64  # train rows that show where descriptors lie and how far they spread

SIFT_WIDTH = SIFT_COLUMNS

# Codes this long leave room below the search's limit for the unusually long ones.
cdef double USUAL_CODE_LENGTH = 110
cdef double WILD = 100  # times the usual squared length; one such row would move the mean

cdef struct Job:
    const pm_kernel *kernel
    const float *rows
    const int *order
    const float *centre
    int width, padded
    float scale
    bint take_root
    float *workspace
    void *codes


@cython.final
cdef class Coding:
    """As suits `train`, whose rows are finite. A distance is `unit` times the root of the codes' metric."""

    def __init__(self, Rows train, bint as_printed, Kernel kernel):
        self.start(train, NULL, as_printed, kernel)

    cdef start(self, Rows train, const int *order, bint as_printed, Kernel kernel):
        """The rows are sampled in the given `order`, or with NULL in their own."""
        self.metric, self.unit = PM_BITS if train.metric == PM_BITS else PM_FLOATS_L2 if as_printed else PM_CODES, 1
        if self.metric == PM_CODES:
            self.fit(train, order, kernel)
        elif self.metric == PM_BITS and as_printed:  # as between vectors of length 1
            self.unit = 2 / sqrt(train.given_width * (12 if train.norm == HAMMING2 else 8))

    cdef fit(self, Rows train, const int *rows, Kernel kernel):
        """Finds where the rows lie and how far they spread."""
        cdef int width = train.given_width, count = min(train.count, SAMPLE_SIZE), n, column
        cdef Arena scratch = Arena(sizeof(float) * (count + 4) * width + 512)
        cdef float *sample = <float *>scratch.take(count * width, sizeof(float))
        cdef double *total = <double *>scratch.filled(width, sizeof(double), 0)
        cdef const float *row
        cdef double[SAMPLE_SIZE] lengths, order
        cdef int is_signed = False, is_above_one = False, kept = 0
        self.arena = Arena(0)
        self.centre = <float *>self.arena.filled(width, sizeof(float), 0)
        for n in range(count):
            memcpy(sample + n * width, train.data + <size_t>row_at(rows, n * train.count // count) * train.width, train.width)
        for n in range(count * width if width == SIFT_COLUMNS else 0):
            is_signed, is_above_one = is_signed | (sample[n] < 0), is_above_one | (sample[n] > 1)
        # SIFT's histograms compare better by their roots. RootSIFT itself has no entry above 1.
        self.take_root = is_above_one and not is_signed
        for n in range(count):
            if self.take_root:
                take_roots(kernel.native, sample + n * width, self.centre, width)
            lengths[n] = order[n] = sum_of_gaps(kernel.native, sample + n * width, self.centre, width, True)
        cdef double longest = WILD * ranked(&order[0], count, count * 3 // 4)
        for n in range(count):
            row = sample + n * width
            kept += lengths[n] <= longest
            for column in range(width if lengths[n] <= longest else 0):
                total[column] += row[column]
        for column in range(width):
            self.centre[column] = total[column] / kept
        for n in range(count):
            order[n] = sum_of_gaps(kernel.native, sample + n * width, self.centre, width, True) if lengths[n] <= longest else INFINITY
        cdef double spread = ranked(&order[0], count, kept * 9 // 10)
        self.scale = USUAL_CODE_LENGTH / max(sqrt(spread), 1e-30) if spread else 1

    cpdef Rows encode(self, Rows rows, Kernel kernel, Team team):
        return self.encode_in_order(rows, NULL, kernel, team)

    cdef Rows encode_in_order(self, Rows rows, const int *order, Kernel kernel, Team team):
        if self.metric == PM_BITS:
            return reordered(rows, order) if order else rows
        cdef int width = rows.given_width, padded = (width + PM_ALIGN - 1) // PM_ALIGN * PM_ALIGN
        cdef Rows codes = new_rows(rows.count, padded if self.metric == PM_CODES else rows.width, self.metric)
        cdef Arena scratch = Arena(0)
        cdef Job job = Job(kernel.native, <float *>rows.data, order, self.centre, width, padded, self.scale, self.take_root,
                           <float *>scratch.take(team.size, padded * sizeof(float) + PAGE), codes.data)
        with nogil:
            team.run(encode_rows if self.metric == PM_CODES else normalise_rows, &job, rows.count, ROWS_PER_CHUNK)
        return codes


cdef inline int row_at(const int *order, int place) noexcept nogil:
    return order[place] if order else place


cdef Rows reordered(Rows rows, const int *order):
    cdef Rows copy = new_rows(rows.count, rows.width, rows.metric)
    cdef int n
    for n in range(rows.count):
        memcpy(copy.data + <size_t>n * rows.width, rows.data + <size_t>order[n] * rows.width, rows.width)
    return copy


cdef void take_roots(const pm_kernel *kernel, float *row, const float *zeros, int width) noexcept nogil:
    cdef float share = 1 / max(sum_of_gaps(kernel, row, zeros, width, False), 1e-15)
    cdef int column
    for column in range(width):
        row[column] = sqrtf(row[column] * share)


cdef void encode_rows(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef size_t row
    for row in range(start, stop):
        job.kernel.encode(job.rows + <size_t>row_at(job.order, row) * job.width, job.width, job.take_root, job.centre, job.scale,
                          job.workspace + worker * (job.padded + PAGE // sizeof(float)), <int8_t *>job.codes + row * job.padded)


cdef void normalise_rows(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef double length
    cdef int row, column
    for row in range(start, stop):
        values, unit_row, length = job.rows + <size_t>row_at(job.order, row) * job.width, <float *>job.codes + <size_t>row * job.width, 0
        for column in range(job.width):
            length += <double>values[column] * values[column]
        length = sqrt(length) if length else INFINITY
        for column in range(job.width):
            unit_row[column] = values[column] / length
