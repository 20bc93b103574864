from libc.math cimport sqrtf
from libc.stdint cimport uint8_t

from ...geometry.keypoints cimport Keypoints, Layout, share_place
from ...geometry.linear cimport Linear, inverse, product
from ...geometry.packets cimport Loops
from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ...search.kernels cimport CodeDistance, pm_index, pm_search, pm_window_allows, pm_windows
from ..settings cimport Options
from ..tuning cimport Tuning
from .transfer cimport Link

cdef struct Codes:  # the descriptors as the search takes them: the query's in input order, and the train image's in the index's
    const pm_index *index
    const uint8_t *query
    const uint8_t *train
    const uint8_t *mask  # or NULL
    const pm_windows *windows  # or NULL
    CodeDistance distance
    float unit

cdef struct Claim:  # of the query sites that list a train site: the nearest, and how far the next is
    int query
    float distance, rival_distance

cdef struct Candidates:  # all that is known before any match. Keypoints are numbered in tree order
    const Keypoints *query
    const Keypoints *train
    const Tuning *tuning
    const Loops *loops
    Codes codes
    pm_search search  # its own results, in input order
    bint seeks_clones, is_sample
    bint is_along_lines  # they were sought near epipolar lines, and not among all rows
    int k, num_searched
    const int *nearest  # k for each query keypoint, NONE past the last
    const float *distances
    const float *rival_distance  # of the nearest descriptor at another site than the best
    float allowed_share  # of the train keypoints, for the usual query
    # additions/reach.pyx and additions/rivals.pyx fill in the rest.
    float reach  # of a descriptor, in pixels
    const Claim *claims  # for each train site; NULL where many queries may share one
    const float *uniqueness  # the share of a match's evidence that a match to another copy would not have earned
    float typical_rival
    float chance_distance  # between unrelated descriptors

cdef int find_candidates(Candidates *found, Layout query, Layout train, Codes codes, const Options *options,
                         Arena arena, Team team) except -1 nogil
cdef int read_search(Candidates *c, Arena arena, Team team) except -1 nogil


cdef inline int candidate(const Candidates *c, int i, int rank) noexcept nogil:
    return c.nearest[<size_t>i * c.k + rank]


cdef inline float candidate_distance(const Candidates *c, int i, int rank) noexcept nogil:
    return c.distances[<size_t>i * c.k + rank]


cdef inline bint is_mutual(const Candidates *c, int i, int j) noexcept nogil:
    """Each is the other's nearest descriptor. Without claims, only the query is asked."""
    return candidate(c, i, 0) == j and (not c.claims or c.query.site[c.claims[c.train.site[j]].query] == c.query.site[i])


cdef inline const uint8_t *query_code(const Candidates *c, int i) noexcept nogil:
    return c.codes.query + <size_t>c.query.tree.row[i] * c.codes.index.width


cdef inline const uint8_t *train_code(const Candidates *c, int j) noexcept nogil:
    return c.codes.train + <size_t>(j if c.codes.index.row_of else c.train.tree.row[j]) * c.codes.index.width


cdef inline float descriptor_distance(const Candidates *c, int i, int j) noexcept nogil:
    return sqrtf(c.codes.distance(query_code(c, i), train_code(c, j), c.codes.index.width))


cdef inline bint is_masked(const Candidates *c) noexcept nogil:
    """Windows count as a mask."""
    return c.codes.mask != NULL or c.codes.windows != NULL


cdef inline bint is_allowed(const Candidates *c, int i, int j) noexcept nogil:
    if c.seeks_clones and share_place(c.train, i, j):
        return False
    if c.codes.windows and not pm_window_allows(c.codes.windows, c.query.tree.row[i], c.train.tree.row[j]):
        return False
    return not c.codes.mask or c.codes.mask[<size_t>c.query.tree.row[i] * c.train.size + c.train.tree.row[j]]


cdef inline void place(const Candidates *c, Link *link, int i, int j) noexcept nogil:
    link.x, link.y, link.u, link.v = c.query.tree.x[i], c.query.tree.y[i], c.train.tree.x[j], c.train.tree.y[j]


cdef inline Linear own_map(const Candidates *c, int i, int j) noexcept nogil:
    """The paper's T_t T_s^-1, from the two keypoints' own frames."""
    cdef Linear from_query = inverse(&c.query.patch[i])
    return product(&c.train.patch[j], &from_query)


cdef inline float own_log_zoom(const Candidates *c, int i, int j) noexcept nogil:
    return c.train.log_size[j] - c.query.log_size[i]
