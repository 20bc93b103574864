"""The top-k descriptor search: threads and buffers around the vector kernels in native/."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, uint16_t, uint64_t, uintptr_t

from .team cimport Team

import numpy as np

cdef extern from "top_k.h" nogil:
    enum: PM_PANEL, PM_BLOCK, PM_ALIGN, PM_NEVER
    ctypedef enum pm_metric: PM_CODES, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2
    ctypedef struct pm_index:
        const pm_kernel *kernel
        pm_metric metric
        int rows, width
        uint8_t *panels
        uint16_t *terms
    ctypedef struct pm_search:
        const pm_index *index
        const uint8_t *queries
        const int32_t *chosen
        const uint8_t *mask
        int k
        uint64_t *heaps
        int32_t *nearest
        float *distances
    const pm_kernel *pm_supported_kernel(int rank)
    size_t pm_panel_bytes(const pm_index *index)
    void pm_pack_panel(const pm_index *index, const uint8_t *train, int panel)
    size_t pm_scratch_bytes(const pm_index *index)
    void pm_search_rows(const pm_search *search, int start, int stop, uint8_t *scratch, uint16_t *best)

CODES, BITS, FLOATS_L1, FLOATS_L2 = PM_CODES, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2
ROW_ALIGNMENT = PM_ALIGN

cdef enum:
    CACHE_LINE = 64
    PAGE = 4096  # between two threads' scratch memory, or one's prefetcher steals the other's lines
    ROWS_PER_CHUNK = 128  # for the passes that touch each row once
    QUERIES_PER_CHUNK = 32  # enough to pay for loading a tile of panels into the cache
    BYTES_PER_CHUNK = 1 << 29  # compared between two looks at Ctrl-C, even by the portable kernel


cdef class Kernel:
    """The search loops for one instruction set."""

    @property
    def name(self):
        return self.native.name.decode()


def supported_kernels():
    """The kernels that this CPU runs, fastest first."""
    cdef Kernel kernel
    kernels = []
    while pm_supported_kernel(len(kernels)):
        kernel = Kernel()
        kernel.native = pm_supported_kernel(len(kernels))
        kernels.append(kernel)
    return kernels


cdef uint8_t *aligned(uint8_t[::1] spacious):
    return &spacious[-<uintptr_t>&spacious[0] % CACHE_LINE]


@cython.final
cdef class Index:
    """Train rows, packed for one kernel. `rows` holds their bytes and is not empty."""

    cdef pm_index native
    cdef const uint8_t[:, ::1] rows
    cdef uint8_t[::1] storage
    cdef uint16_t[::1] terms

    def __init__(self, const uint8_t[:, ::1] rows, pm_metric metric, Kernel kernel, Team team):
        cdef int num_panels = (rows.shape[0] + PM_PANEL - 1) // PM_PANEL
        self.rows = rows
        self.native = pm_index(kernel.native, metric, rows.shape[0], rows.shape[1], NULL, NULL)
        self.storage = np.empty(num_panels * pm_panel_bytes(&self.native) + CACHE_LINE, np.uint8)
        self.terms = np.empty(num_panels * PM_PANEL, np.uint16)
        self.native.panels = aligned(self.storage)
        self.native.terms = &self.terms[0]
        team.run(pack_panels, self, num_panels, ROWS_PER_CHUNK // PM_PANEL)

    def top_k(self, const uint8_t[:, ::1] queries, const int32_t[::1] chosen, int k,
              const uint8_t[:, ::1] mask, Team team, meanwhile=None):
        """Searches for the chosen queries, while the calling thread first calls `meanwhile`.

        Returns their nearest train rows (-1 past the last, and for queries not chosen), the
        distances (infinite there; squared for L2), and each train row's least 16-bit key.
        """
        cdef Search job = Search()
        cdef Py_ssize_t train_bytes = self.rows.shape[0] * self.rows.shape[1]
        cdef int per_chunk = max(1, min(QUERIES_PER_CHUNK, BYTES_PER_CHUNK // train_bytes))
        nearest = np.full((queries.shape[0], k), -1, np.int32)
        distances = np.full((queries.shape[0], k), np.inf, np.float32)
        column_best = np.full((team.size, self.terms.shape[0] + PAGE // 2), PM_NEVER, np.uint16)
        cdef int32_t[:, ::1] nearest_view = nearest
        cdef float[:, ::1] distance_view = distances
        cdef uint64_t[:, ::1] heaps = np.empty((chosen.shape[0], k), np.uint64)
        job.column_best = column_best
        job.scratch_bytes = pm_scratch_bytes(&self.native) + PAGE
        cdef uint8_t[::1] scratch = np.empty(team.size * job.scratch_bytes + CACHE_LINE, np.uint8)
        job.scratch = aligned(scratch)
        if chosen.shape[0]:
            job.native = pm_search(&self.native, &queries[0, 0], &chosen[0], NULL, k,
                                   &heaps[0, 0], &nearest_view[0, 0], &distance_view[0, 0])
            if mask is not None:
                job.native.mask = &mask[0, 0]
            team.run(search_rows, job, chosen.shape[0], per_chunk, meanwhile)
        return nearest, distances, column_best.min(axis=0)[:self.native.rows]


cdef void pack_panels(void *index, int start, int stop, int worker) noexcept nogil:
    cdef int panel
    for panel in range(start, stop):
        pm_pack_panel(&(<Index>index).native, &(<Index>index).rows[0, 0], panel)


@cython.final
cdef class Search:
    cdef pm_search native
    cdef uint8_t *scratch
    cdef size_t scratch_bytes
    cdef uint16_t[:, ::1] column_best

    cdef void run(self, int start, int stop, int worker) noexcept nogil:
        pm_search_rows(&self.native, start, stop, self.scratch + worker * self.scratch_bytes,
                       &self.column_best[worker, 0])


cdef void search_rows(void *job, int start, int stop, int worker) noexcept nogil:
    (<Search>job).run(start, stop, worker)


@cython.final
cdef class Encoding:
    cdef const pm_kernel *kernel
    cdef const float[:, ::1] rows
    cdef const float[::1] centre
    cdef float scale
    cdef bint take_root
    cdef float[:, ::1] workspace
    cdef int8_t[:, ::1] codes

    cdef void run(self, int start, int stop, int worker) noexcept nogil:
        cdef int row
        for row in range(start, stop):
            self.kernel.encode(&self.rows[row, 0], self.rows.shape[1], self.take_root, &self.centre[0],
                               self.scale, &self.workspace[worker, 0], &self.codes[row, 0])


cdef void encode_rows(void *job, int start, int stop, int worker) noexcept nogil:
    (<Encoding>job).run(start, stop, worker)


def encode(const float[:, ::1] rows, bint take_root, const float[::1] centre, float scale,
           Kernel kernel, Team team):
    """Rounds scale * (row - centre) to signed bytes, and returns them as padded uint8 rows."""
    cdef Encoding job = Encoding()
    cdef int padded = (rows.shape[1] + PM_ALIGN - 1) // PM_ALIGN * PM_ALIGN
    codes = np.empty((rows.shape[0], padded), np.int8)
    job.kernel, job.rows, job.centre, job.scale, job.take_root = kernel.native, rows, centre, scale, take_root
    job.workspace = np.empty((team.size, padded + PAGE // 4), np.float32)
    job.codes = codes
    team.run(encode_rows, job, rows.shape[0], ROWS_PER_CHUNK)
    return codes.view(np.uint8)


def float_distances(const float[:, ::1] first, const float[:, ::1] second, const Py_ssize_t[:, ::1] pairs,
                    bint squared):
    """The L1 or squared L2 distance of each pair of rows, summed in double precision."""
    result = np.empty(pairs.shape[0])
    cdef double[::1] distances = result
    cdef Py_ssize_t pair, width = first.shape[1], column, lane
    cdef const float *a
    cdef const float *b
    cdef double gap
    cdef double sums[4]  # independent sums, which the compiler keeps in vectors
    with nogil:
        for pair in range(pairs.shape[0]):
            a, b = &first[pairs[pair, 0], 0], &second[pairs[pair, 1], 0]
            sums[:] = [0, 0, 0, 0]
            for column in range(width // 4):
                for lane in range(4):
                    gap = <double>a[4 * column + lane] - b[4 * column + lane]
                    sums[lane] += gap * gap if squared else fabs(gap)
            for column in range(width - width % 4, width):
                gap = <double>a[column] - b[column]
                sums[0] += gap * gap if squared else fabs(gap)
            distances[pair] = sums[0] + sums[1] + sums[2] + sums[3]
    return result


def code_distances(const uint8_t[:, ::1] first, const uint8_t[:, ::1] second, const Py_ssize_t[:, ::1] pairs,
                   pm_metric metric, Kernel kernel):
    """The Hamming (BITS) or squared L2 (CODES) distance of each pair of padded rows."""
    result = np.empty(pairs.shape[0])
    cdef double[::1] distances = result
    cdef CodeDistance distance = kernel.native.bit_distance if metric == PM_BITS else kernel.native.code_distance
    cdef Py_ssize_t pair
    with nogil:
        for pair in range(pairs.shape[0]):
            distances[pair] = distance(&first[pairs[pair, 0], 0], &second[pairs[pair, 1], 0], first.shape[1])
    return result
