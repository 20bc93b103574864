"""The top-k descriptor search: threads and buffers around the vector kernels in native/."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint32_t

import numpy as np

cdef extern from "top_k.h" nogil:
    const pm_kernel *pm_supported_kernel(int rank)
    size_t pm_panel_bytes(const pm_index *index)
    void pm_pack_panel(const pm_index *index, const uint8_t *train, int panel)
    size_t pm_scratch_bytes(const pm_index *index)
    void pm_search_rows(const pm_search *search, int start, int stop, uint8_t *scratch, uint16_t *best)

CODES, BITS, FLOATS_L1, FLOATS_L2 = PM_CODES, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2
ROW_ALIGNMENT = PM_ALIGN

cdef enum:
    FLOAT_EXPONENT = 0x7f800000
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


@cython.final
cdef class Index:
    """Train rows, packed for one kernel. `rows` holds their bytes and is not empty."""

    def __init__(self, const uint8_t[:, ::1] rows, pm_metric metric, Kernel kernel, Team team):
        cdef int num_panels = (rows.shape[0] + PM_PANEL - 1) // PM_PANEL
        self.rows, self.arena = rows, Arena(0)
        self.native = pm_index(kernel.native, metric, rows.shape[0], rows.shape[1], NULL, NULL)
        self.native.panels = <uint8_t *>self.arena.take(num_panels, pm_panel_bytes(&self.native))
        self.native.terms = <uint16_t *>self.arena.take(num_panels * PM_PANEL, sizeof(uint16_t))
        with nogil:
            team.run(pack_panels, <void *>self, num_panels, ROWS_PER_CHUNK // PM_PANEL)

    def top_k(self, const uint8_t[:, ::1] queries, int k, const uint8_t[:, ::1] mask, Team team):
        """Each query's nearest train rows (-1 past the last), and their distances (infinite there; squared for L2)."""
        nearest, distances = np.empty((queries.shape[0], k), np.int32), np.empty((queries.shape[0], k), np.float32)
        cdef int[:, ::1] rows = nearest
        cdef float[:, ::1] gaps = distances
        cdef int[::1] chosen = np.arange(queries.shape[0], dtype=np.int32)
        cdef pm_search search = pm_search(&self.native, &queries[0, 0], &chosen[0], NULL, k, NULL, &rows[0, 0], &gaps[0, 0])
        cdef Arena arena = Arena(0)
        if mask is not None:
            search.mask = &mask[0, 0]
        with nogil:
            find_top_k(search, chosen.shape[0], NULL, Chores(NULL, NULL, 0), arena, team)
        return nearest, distances


cdef void pack_panels(void *index, int start, int stop, int worker) noexcept nogil:
    cdef int panel
    for panel in range(start, stop):
        pm_pack_panel(&(<Index>index).native, &(<Index>index).rows[0, 0], panel)


cdef struct Job:
    pm_search search
    Chores chores
    int count, per_chunk
    size_t scratch_bytes, padded_rows
    uint8_t *scratch
    uint16_t *column_best


cdef int find_top_k(pm_search search, int count, uint16_t *column_best, Chores chores, Arena arena, Team team) except -1 nogil:
    """Searches for the `count` chosen queries, and lowers any `column_best` to each train row's least key."""
    cdef const pm_index *index = search.index
    cdef int per_chunk = max(1, min(QUERIES_PER_CHUNK, BYTES_PER_CHUNK // (<Py_ssize_t>index.rows * index.width)))
    cdef Job job = Job(search, chores, count, per_chunk, (pm_scratch_bytes(index) // PAGE + 2) * PAGE, index.rows + PAGE // 2, NULL, NULL)
    cdef int worker, row
    job.search.heaps = <uint64_t *>arena.take(count, search.k * sizeof(uint64_t))
    job.scratch = <uint8_t *>arena.take(team.size, job.scratch_bytes)
    job.column_best = <uint16_t *>arena.filled(team.size * job.padded_rows, sizeof(uint16_t), -1)
    team.run(search_chunks, &job, chores.count + (count + per_chunk - 1) // per_chunk, 1)
    for worker in range(team.size if column_best else 0):
        for row in range(index.rows):
            column_best[row] = min(column_best[row], job.column_best[worker * job.padded_rows + row])
    return 0


cdef void search_chunks(void *context, int chunk, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef int start = (chunk - job.chores.count) * job.per_chunk
    if start < 0:
        job.chores.task(job.chores.context, chunk, stop, worker)
    else:
        pm_search_rows(&job.search, start, min(start + job.per_chunk, job.count),
                       job.scratch + worker * job.scratch_bytes, job.column_best + worker * job.padded_rows)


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
    with nogil:
        team.run(encode_rows, <void *>job, rows.shape[0], ROWS_PER_CHUNK)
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


def finite_rows(const float[:, ::1] rows):
    """Which rows hold neither NaN nor infinity."""
    result = np.empty(rows.shape[0], bool)
    cdef uint8_t[::1] is_finite = result.view(np.uint8)
    cdef const uint32_t *bits
    cdef uint32_t carried
    cdef Py_ssize_t row, column
    with nogil:
        for row in range(rows.shape[0]):
            bits, carried = <const uint32_t *>&rows[row, 0], 0
            for column in range(rows.shape[1]):
                carried |= (bits[column] & FLOAT_EXPONENT) + <uint32_t>0x00800000  # overflows for those two
            is_finite[row] = not carried >> 31
    return result
