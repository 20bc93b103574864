"""The form in which descriptors are searched.

Floats become signed bytes, which compare four times as fast. For the paper's preset they become floats of
length 1, which are searched exactly. Binary descriptors stay as they are.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int8_t
from libc.string cimport memcpy

from ..geometry.sorting cimport ranked
from .kernels cimport PAGE, PM_ALIGN, PM_BITS, PM_CODED_ROWS, PM_CODES, PM_FLOATS_L2, ROWS_PER_CHUNK, pm_coding, pm_kernel, sum_of_gaps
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
    pm_coding coding
    int padded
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
        cdef int width = train.given_width, count = min(train.count, SAMPLE_SIZE), kept = 0, n, column
        cdef Arena scratch = Arena(sizeof(float) * (count + 4) * width + 512)
        cdef double *total = <double *>scratch.filled(width, sizeof(double), 0)
        cdef const float *sample[SAMPLE_SIZE]
        cdef const float *row
        cdef double[SAMPLE_SIZE] lengths, order
        self.arena = Arena(0)
        self.centre = <float *>self.arena.filled(width, sizeof(float), 0)
        for n in range(count):
            sample[n] = <const float *>(train.data + <size_t>row_at(rows, n * train.count // count) * train.width)
        self.take_root = width == SIFT_COLUMNS and are_histograms(sample, count)
        if self.take_root:
            replace_by_roots(kernel.native, sample, count, <float *>scratch.take(count * width, sizeof(float)))
        for n in range(count):  # No row of roots is wild.
            lengths[n] = order[n] = 1 if self.take_root else sum_of_gaps(kernel.native, sample[n], self.centre, width, True)
        cdef double longest = WILD * ranked(&order[0], count, count * 3 // 4)
        for n in range(count):
            row = sample[n]
            kept += lengths[n] <= longest
            for column in range(width if lengths[n] <= longest else 0):
                total[column] += row[column]
        for column in range(width):
            self.centre[column] = total[column] / kept
        for n in range(count):
            order[n] = sum_of_gaps(kernel.native, sample[n], self.centre, width, True) if lengths[n] <= longest else INFINITY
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
        cdef Job job = Job(kernel.native, <float *>rows.data, order, pm_coding(self.centre, self.scale, width, self.take_root), padded,
                           <float *>scratch.take(team.size, workspace_floats(padded) * sizeof(float)), codes.data)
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


cdef bint are_histograms(const float **rows, int count) noexcept nogil:
    """SIFT's compare better by their roots. RootSIFT itself has no entry above 1."""
    cdef int is_signed = False, is_above_one = False, n, column
    for n in range(count):
        for column in range(SIFT_COLUMNS):
            is_signed |= rows[n][column] < 0
        for column in range(0 if is_above_one else SIFT_COLUMNS):
            is_above_one |= rows[n][column] > 1
    return is_above_one and not is_signed


cdef void replace_by_roots(const pm_kernel *kernel, const float **rows, int count, float *roots) noexcept nogil:
    cdef int n
    for n in range(count):
        if n % PM_CODED_ROWS == 0:
            kernel.take_roots(rows + n, min(PM_CODED_ROWS, count - n), SIFT_COLUMNS, roots + n * SIFT_COLUMNS)
        rows[n] = roots + n * SIFT_COLUMNS


cdef inline size_t workspace_floats(int padded) noexcept nogil:
    return PM_CODED_ROWS * padded + PAGE // sizeof(float)


cdef void encode_rows(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef const float *rows[PM_CODED_ROWS]
    cdef int n, count
    while start < stop:
        count = min(PM_CODED_ROWS, stop - start)
        for n in range(count):
            rows[n] = job.rows + <size_t>row_at(job.order, start + n) * job.coding.width
        job.kernel.encode(&job.coding, rows, count, job.workspace + worker * workspace_floats(job.padded), <int8_t *>job.codes + <size_t>start * job.padded)
        start += count


cdef void normalise_rows(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef double length
    cdef int row, column, width = job.coding.width
    for row in range(start, stop):
        values, unit_row, length = job.rows + <size_t>row_at(job.order, row) * width, <float *>job.codes + <size_t>row * width, 0
        for column in range(width):
            length += <double>values[column] * values[column]
        length = sqrt(length) if length else INFINITY
        for column in range(width):
            unit_row[column] = values[column] / length
