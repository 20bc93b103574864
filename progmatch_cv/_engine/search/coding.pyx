"""Float descriptors as signed bytes, which the search compares four times as fast."""

cimport cython
from libc.math cimport INFINITY, sqrt, sqrtf
from libc.stdint cimport int8_t, uint8_t
from libc.string cimport memcpy

from ..geometry.sorting cimport ranked
from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .index cimport PAGE, PM_ALIGN, PM_CODES, ROWS_PER_CHUNK, Kernel, pm_kernel, sum_of_gaps

import numpy as np

cdef enum:
    SIFT_COLUMNS = 128
    SAMPLE_SIZE = 64  # train rows that show where descriptors lie and how far they spread

SIFT_WIDTH = SIFT_COLUMNS

# Codes this long leave room below the search's limit for the unusually long ones.
cdef double USUAL_CODE_LENGTH = 110
cdef double WILD = 100  # times the usual squared length; one such row would move the mean

cdef struct Job:
    const pm_kernel *kernel
    const float *rows
    const float *centre
    int width, padded
    float scale
    bint take_root
    float *workspace
    int8_t *codes


@cython.final
cdef class ByteCoding:
    """Centres and scales rows as suits `train`, whose rows are finite."""

    cdef readonly bint take_root
    cdef float scale
    cdef float *centre
    cdef Arena arena
    metric, unit = PM_CODES, 1.0

    def __init__(self, const float[:, ::1] train, Kernel kernel):
        cdef int width = train.shape[1], count = min(train.shape[0], SAMPLE_SIZE), n, column
        cdef Arena scratch = Arena(sizeof(float) * (count + 4) * width + 512)
        cdef float *sample = <float *>scratch.take(count * width, sizeof(float))
        cdef double *total = <double *>scratch.filled(width, sizeof(double), 0)
        cdef const float *row
        cdef double[SAMPLE_SIZE] lengths, order
        cdef int is_signed = False, is_above_one = False, kept = 0
        self.arena = Arena(0)
        self.centre = <float *>self.arena.filled(width, sizeof(float), 0)
        for n in range(count):
            memcpy(sample + n * width, &train[n * train.shape[0] // count, 0], width * sizeof(float))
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

    def encode(self, descriptors, Kernel kernel, Team team):
        """Returns padded rows, as uint8."""
        cdef const float[:, ::1] rows = descriptors.astype(np.float32, copy=False)
        cdef int width = rows.shape[1], padded = (width + PM_ALIGN - 1) // PM_ALIGN * PM_ALIGN
        cdef Arena scratch = Arena(0)
        result = np.empty((rows.shape[0], padded), np.uint8)
        cdef uint8_t[:, ::1] codes = result
        cdef Job job = Job(kernel.native, &rows[0, 0], self.centre, width, padded, self.scale, self.take_root,
                           <float *>scratch.take(team.size, padded * sizeof(float) + PAGE), <int8_t *>&codes[0, 0])
        with nogil:
            team.run(encode_rows, &job, rows.shape[0], ROWS_PER_CHUNK)
        return result


cdef void take_roots(const pm_kernel *kernel, float *row, const float *zeros, int width) noexcept nogil:
    cdef float share = 1 / max(sum_of_gaps(kernel, row, zeros, width, False), 1e-15)
    cdef int column
    for column in range(width):
        row[column] = sqrtf(row[column] * share)


cdef void encode_rows(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef size_t row
    for row in range(start, stop):
        job.kernel.encode(job.rows + row * job.width, job.width, job.take_root, job.centre, job.scale,
                          job.workspace + worker * (job.padded + PAGE // sizeof(float)), job.codes + row * job.padded)
