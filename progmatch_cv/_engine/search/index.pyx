"""The top-k descriptor search: threads and buffers around the vector kernels in native/."""

cimport cython
from libc.string cimport memcpy

from ..geometry.sorting cimport sort_by

import numpy as np

cdef extern from "top_k.h" nogil:
    const pm_kernel *pm_supported_kernel(int rank)
    int pm_panel_rows(const pm_index *index)
    size_t pm_panel_bytes(const pm_index *index)
    void pm_pack_panel(const pm_index *index, int panel)
    void pm_project(const pm_index *basis, const uint8_t *codes, const int *chosen, int count, uint8_t *sketches)
    size_t pm_scratch_bytes(const pm_index *index)
    void pm_search_rows(const pm_search *search, int start, int stop, uint8_t *scratch)

CODES, BITS, FLOATS_L1, FLOATS_L2 = PM_CODES, PM_BITS, PM_FLOATS_L1, PM_FLOATS_L2
ROW_ALIGNMENT = PM_ALIGN

cdef enum:
    QUERIES_PER_CHUNK = 32  # enough to pay for loading a tile of panels into the cache
    LEAST_CHUNKS = 16  # so that the threads of a small search end together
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
    """Train rows, packed for one kernel. `rows` holds their bytes and is not empty. With a `basis`, it searches by sketches."""

    def __init__(self, const uint8_t[:, ::1] rows, pm_metric metric, Kernel kernel, Team team, Index basis=None):
        self.rows, self.basis, self.arena = rows, basis, Arena(0)
        self.native = pm_index(kernel.native, metric, rows.shape[0], rows.shape[1], NULL, NULL, NULL, &rows[0, 0])
        if basis is not None:
            self.native.basis = &basis.native
        cdef int num_panels = (rows.shape[0] - 1) // pm_panel_rows(&self.native) + 1
        self.native.panels = <uint8_t *>self.arena.take(num_panels, pm_panel_bytes(&self.native))
        self.native.terms = <uint16_t *>self.arena.take(num_panels * PM_PANEL, sizeof(uint16_t))
        with nogil:
            team.run(pack_panels, <void *>self, num_panels, 1)

    def strongest_rows(self, const uint8_t[:, ::1] codes, int step):
        """As many rows of this basis as a sketch has entries: those along which each `step`-th code has most energy, and their share of it."""
        cdef int size = self.native.rows, count = (codes.shape[0] + step - 1) // step, n, row
        cdef Arena arena = Arena(0)
        cdef int *chosen = <int *>arena.take(count, sizeof(int))
        cdef int8_t *sketches = <int8_t *>arena.take(count, size)
        cdef float[PM_MOST_WAVES] lack  # of energy, so that the strongest sorts first
        cdef int[PM_MOST_WAVES] order, spare
        cdef double held = 0, total = 0
        for n in range(count):
            chosen[n] = n * step
        pm_project(&self.native, &codes[0, 0], chosen, count, <uint8_t *>sketches)
        for row in range(size):
            order[row], lack[row] = row, 0
        for n in range(count):
            for row in range(size):
                lack[row] -= sketches[n * size + row] * sketches[n * size + row]
        sort_by(lack, order, size, spare)
        result = np.empty((PM_SKETCH_WIDTH, self.native.width), np.uint8)
        cdef uint8_t[:, ::1] strongest = result
        for n in range(size):
            total += lack[n]
        for n in range(PM_SKETCH_WIDTH):
            held += lack[order[n]]
            memcpy(&strongest[n, 0], &self.rows[order[n], 0], self.native.width)
        return result, held / total if total else 0

    def top_k(self, const uint8_t[:, ::1] queries, int k, const uint8_t[:, ::1] mask, Team team):
        """Each query's nearest train rows (-1 past the last), and their distances (infinite there; squared for L2)."""
        nearest, distances = np.empty((queries.shape[0], k), np.int32), np.empty((queries.shape[0], k), np.float32)
        cdef int[:, ::1] rows = nearest
        cdef float[:, ::1] gaps = distances
        cdef int[::1] chosen = np.arange(queries.shape[0], dtype=np.int32)
        cdef pm_search search = pm_search(&self.native, &queries[0, 0], &chosen[0], NULL, k, NULL, &rows[0, 0], &gaps[0, 0], NULL)
        cdef Arena arena = Arena(0)
        if mask is not None:
            search.mask = &mask[0, 0]
        with nogil:
            find_top_k(search, chosen.shape[0], Chores(NULL, NULL, 0), arena, team)
        return nearest, distances


cdef void pack_panels(void *index, int start, int stop, int worker) noexcept nogil:
    cdef int panel
    for panel in range(start, stop):
        pm_pack_panel(&(<Index>index).native, panel)


cdef struct Job:
    pm_search search
    Chores chores
    int count, per_chunk, num_chunks
    size_t scratch_bytes
    uint8_t *scratch


cdef int find_top_k(pm_search search, int count, Chores chores, Arena arena, Team team) except -1 nogil:
    """Searches for the `count` chosen queries."""
    cdef const pm_index *index = search.index
    cdef int per_chunk = max(1, min(QUERIES_PER_CHUNK, (count // (LEAST_CHUNKS * PM_BLOCK) + 1) * PM_BLOCK,
                                    BYTES_PER_CHUNK // (<Py_ssize_t>index.rows * index.width)))
    cdef Job job = Job(search, chores, count, per_chunk, max(chores.count, (count + per_chunk - 1) // per_chunk), (pm_scratch_bytes(index) // PAGE + 2) * PAGE, NULL)
    job.search.heaps = <uint64_t *>arena.take(count, search.k * sizeof(uint64_t))
    job.search.sketches = <uint8_t *>arena.take(count, PM_SKETCH_WIDTH) if index.basis else NULL
    job.scratch = <uint8_t *>arena.take(team.size, job.scratch_bytes)
    team.run(search_chunks, &job, job.num_chunks, 1)
    return 0


cdef void search_chunks(void *context, int chunk, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef int start = chunk * job.per_chunk, chore
    for chore in range(job.chores.count):  # they are long, so each opens a thread's share
        if chunk == (job.num_chunks * chore + job.chores.count - 1) // job.chores.count:
            job.chores.task(job.chores.context, chore, chore + 1, worker)
    if start < job.count:
        pm_search_rows(&job.search, start, min(start + job.per_chunk, job.count), job.scratch + worker * job.scratch_bytes)
