"""The top-k descriptor search: threads and buffers around the vector kernels in native/."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from .kernels cimport PAGE, PM_BLOCK, PM_FLOATS_L2, PM_PANEL, PM_SKETCH_WIDTH, PM_WHOLE_L2
from .rows cimport in_norm
from .windows cimport Windows

import numpy as np

cdef extern from "top_k.h" nogil:
    const pm_kernel *pm_supported_kernel(int rank)
    int pm_panel_rows(const pm_index *index)
    size_t pm_panel_bytes(const pm_index *index)
    void pm_pack_panel(const pm_index *index, int panel)
    void pm_project(const pm_index *basis, const uint8_t *codes, const int *chosen, int count, uint8_t *sketches)
    size_t pm_scratch_bytes(const pm_index *index)
    void pm_search_rows(const pm_search *search, int start, int stop, uint8_t *scratch)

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
    """Train rows, at least one, packed for one kernel. With a `basis`, it searches by sketches.

    Given the only `queries` that it will serve, it may choose a faster form.
    """

    def __init__(self, Rows rows, Kernel kernel, Team team, Index basis=None, Rows queries=None):
        self.rows, self.basis, self.arena = rows, basis, Arena(0)
        self.native = pm_index(kernel.native, rows.metric, rows.count, rows.width, NULL, NULL, NULL, rows.data, NULL)
        if basis is not None:
            self.native.basis = &basis.native
        if queries is not None and are_whole(rows, kernel) and are_whole(queries, kernel):
            self.native.metric = PM_WHOLE_L2
        with nogil:
            pack(&self.native, self.arena, team)

    cdef void project(self, Rows codes, const int *chosen, int count, void *sketches) noexcept:
        """The chosen codes' products with these rows, a byte each."""
        pm_project(&self.native, codes.data, chosen, count, <uint8_t *>sketches)

    def top_k(self, Rows queries, int k, allowed, Team team):
        """Each query's nearest train rows (-1 past the last), and their distances in the rows' norm (infinite there)."""
        nearest, distances = np.empty((queries.count, k), np.int32), np.empty((queries.count, k), np.float32)
        cdef int[:, ::1] rows = nearest
        cdef float[:, ::1] gaps = distances
        cdef pm_search search = pm_search(&self.native, queries.data, NULL, NULL, k, NULL, &rows[0, 0], &gaps[0, 0], NULL, NULL, NULL, NULL)
        cdef Arena arena = Arena(0)
        if isinstance(allowed, Windows):
            search.windows, allowed = &(<Windows>allowed).native, allowed.mask
        cdef const uint8_t[:, ::1] mask = allowed
        if mask is not None:
            search.mask = &mask[0, 0]
        with nogil:
            find_top_k(search, queries.count, arena, team)
            convert_to_norm(queries.norm, search.distances, <size_t>queries.count * k)
        return nearest, distances


cdef bint are_whole(Rows rows, Kernel kernel) noexcept:
    if rows.metric != PM_FLOATS_L2 or not kernel.native.are_whole:
        return False
    return kernel.native.are_whole(<const float *>rows.data, rows.count, rows.width // sizeof(float))


cdef void convert_to_norm(int norm, float *distances, size_t count) noexcept nogil:
    cdef size_t n
    for n in range(count):
        if distances[n] < INFINITY:
            distances[n] = in_norm(norm, distances[n])


cdef const pm_index *sample_index(const pm_index *index, int count, Arena arena, Team team) except NULL nogil:
    """An index of so many of the rows, at even steps in the index's order. It numbers them from 0."""
    cdef pm_index *sample = <pm_index *>arena.take(1, sizeof(pm_index))
    cdef uint8_t *rows = <uint8_t *>arena.take(count, index.width)
    cdef size_t n
    for n in range(<size_t>count):
        memcpy(rows + n * index.width, index.train + n * index.rows // count * index.width, index.width)
    sample[0] = pm_index(index.kernel, index.metric, count, index.width, NULL, NULL, index.basis, rows, NULL)
    pack(sample, arena, team)
    return sample


cdef int pack(pm_index *index, Arena arena, Team team) except -1 nogil:
    cdef int num_panels = (index.rows - 1) // pm_panel_rows(index) + 1
    index.panels = <uint8_t *>arena.take(num_panels, pm_panel_bytes(index))
    index.terms = <uint16_t *>arena.take(num_panels * PM_PANEL, sizeof(uint16_t))
    return team.run(pack_panels, index, num_panels, 1)


cdef void pack_panels(void *index, int start, int stop, int worker) noexcept nogil:
    cdef int panel
    for panel in range(start, stop):
        pm_pack_panel(<pm_index *>index, panel)


cdef struct Job:
    pm_search search
    int per_chunk
    size_t scratch_bytes
    uint8_t *scratch


cdef int find_top_k(pm_search search, int count, Arena arena, Team team) except -1 nogil:
    """Searches for the `count` chosen queries, or with none chosen for the first so many."""
    cdef Job *job = plan(search, count, arena, team)
    return team.run(search_some, job, count, job.per_chunk)


cdef int find_top_k_aside(pm_search search, int count, Arena arena, Team team) except -1 nogil:
    """The same for a small search, whose results are not needed before `team.finish_aside`."""
    cdef Job *job = plan(search, count, arena, team)
    team.put_aside(search_some, job, count, job.per_chunk)
    return 0


cdef Job *plan(pm_search search, int count, Arena arena, Team team) except NULL nogil:
    cdef const pm_index *index = search.index
    cdef int per_chunk = max(1, min(QUERIES_PER_CHUNK, (count // (LEAST_CHUNKS * PM_BLOCK) + 1) * PM_BLOCK,
                                    BYTES_PER_CHUNK // (<Py_ssize_t>index.rows * index.width)))
    cdef Job *job = <Job *>arena.take(1, sizeof(Job))
    cdef int *every = <int *>arena.take(0 if search.chosen else count, sizeof(int))
    cdef int n
    job[0] = Job(search, per_chunk, (pm_scratch_bytes(index) // PAGE + 2) * PAGE, NULL)
    if not search.chosen:
        job.search.chosen = every
        for n in range(count):
            every[n] = n
    if search.windows and index.row_of:
        job.search.place_of = places_of_rows(index, arena)
    job.search.heaps = <uint64_t *>arena.take(count, (2 if search.nearest_by_row else 1) * search.k * sizeof(uint64_t))
    job.search.sketches = <uint8_t *>arena.take(count, PM_SKETCH_WIDTH) if index.basis else NULL
    job.scratch = <uint8_t *>arena.take(team.size, job.scratch_bytes)
    return job


cdef const int *places_of_rows(const pm_index *index, Arena arena) except NULL nogil:
    cdef int *places = <int *>arena.take(index.rows, sizeof(int))
    cdef int place
    for place in range(index.rows):
        places[index.row_of[place]] = place
    return places


cdef void search_some(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    pm_search_rows(&job.search, start, stop, job.scratch + worker * job.scratch_bytes)
