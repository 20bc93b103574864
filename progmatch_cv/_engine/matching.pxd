cimport cython
from libc.math cimport sqrtf
from libc.stdint cimport uint8_t

from .neighbours cimport Subset, Tree
from .search cimport CodeDistance
from .transfer cimport Linear, Link, inverse, product

cdef struct Match:
    Link link
    float distance  # between the descriptors, in the engine's own unit
    float confidence
    int round  # as reported: each set of seeds starts again at 0
    int field  # how many fields had been solved when it was found
    float miss_u, miss_v  # where its neighbours put the train keypoint, relative to where it is

cdef enum:
    MATCH_WORDS = 18  # sizeof(Match) / 4
    NONE = -1

@cython.final
cdef class Keypoints:
    cdef readonly Tree tree
    cdef readonly int size
    cdef bint has_angles, has_sizes
    cdef const int[::1] site
    cdef const float[:, ::1] patches
    cdef const float[::1] log_size

    cdef inline const Linear *patch(self, int i) noexcept nogil:
        return <const Linear *>&self.patches[self.tree.row[i], 0]

@cython.final
cdef class Matching:
    cdef readonly Keypoints query, train
    cdef const uint8_t[:, ::1] mask, query_codes, train_codes
    cdef bint has_mask, one_to_one
    cdef CodeDistance code_distance
    # From the descriptor search:
    cdef int[:, ::1] candidates
    cdef float[:, ::1] candidate_distance
    cdef float[::1] rival_distance, least_distance_to
    cdef float chance_distance
    cdef readonly int num_searched
    # The matches:
    cdef int[::1] partner, owner, site_anchor, fresh
    cdef float[:, ::1] records
    cdef readonly int num_matches, num_fresh
    cdef public int round
    cdef int num_fields
    cdef uint8_t[::1] is_anchor
    cdef Subset anchors
    # What growth need not look at again:
    cdef uint8_t[::1] is_changed, strikes
    cdef float[::1] reach
    cdef readonly bint has_angles, has_sizes  # in both images
    # Learnt from the seeds:
    cdef public float gate
    cdef public bint trusts_angles, trusts_sizes

    cdef void claim(self, int i, int partner) noexcept nogil
    cdef void release(self, int i) noexcept nogil
    cdef void reject(self, int i) noexcept nogil
    cdef void withdraw(self, int i) noexcept nogil
    cdef void update_anchors(self) noexcept nogil

    cdef inline Match *match(self, int i) noexcept nogil:
        return <Match *>&self.records[i, 0]

    cdef inline float descriptor_distance(self, int i, int j) noexcept nogil:
        return sqrtf(self.code_distance(&self.query_codes[self.query.tree.row[i], 0],
                                        &self.train_codes[self.train.tree.row[j], 0], self.query_codes.shape[1]))

    cdef inline bint is_allowed(self, int i, int j) noexcept nogil:
        return not self.has_mask or self.mask[self.query.tree.row[i], self.train.tree.row[j]]

    cdef inline void place(self, Link *link, int i, int j) noexcept nogil:
        link.x, link.y = self.query.tree.points[i, 0], self.query.tree.points[i, 1]
        link.u, link.v = self.train.tree.points[j, 0], self.train.tree.points[j, 1]

    cdef inline Linear own_map(self, int i, int j) noexcept nogil:
        """The paper's T_t T_s^-1, from the two keypoints' own frames."""
        cdef Linear from_query = inverse(self.query.patch(i))
        return product(self.train.patch(j), &from_query)

    cdef inline float own_log_zoom(self, int i, int j) noexcept nogil:
        return self.train.log_size[self.train.tree.row[j]] - self.query.log_size[self.query.tree.row[i]]

    cdef inline bint can_take(self, int j, float distance) noexcept nogil:
        """Under one-to-one, the closer descriptor wins a train keypoint."""
        return not self.one_to_one or self.owner[j] == NONE or distance < self.match(self.owner[j]).distance

    cdef inline float ratio(self, int i) noexcept nogil:
        """Lowe's, with the rival at another site than the nearest descriptor."""
        return self.candidate_distance[i, 0] / self.rival_distance[i] if self.rival_distance[i] > 0 else 1

    cdef inline float distinctness(self, int i) noexcept nogil:
        """0 unless each descriptor of the match is the other's nearest; then up to 1, at a ratio of 0.7."""
        cdef int j = self.partner[i], best = self.candidates[i, 0]
        cdef float distance = self.match(i).distance
        if best == NONE or self.train.site[best] != self.train.site[j] or distance > self.least_distance_to[j]:
            return 0
        if not distance < self.rival_distance[i]:
            return 0
        return min(<float>1, (<float>1 - distance / self.rival_distance[i]) / <float>0.3)

    cdef inline float dissimilarity(self, int i, float distance) noexcept nogil:
        """1 for unrelated descriptors, 0 for those as close as the query's rival, and less for closer ones."""
        cdef float rival = min(self.rival_distance[i], <float>0.9 * self.chance_distance)
        return (distance - rival) / (self.chance_distance - rival)
