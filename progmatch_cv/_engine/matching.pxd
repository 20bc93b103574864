cimport cython
from libc.math cimport sqrtf
from libc.stdint cimport uint8_t

from .neighbours cimport Subset, Tree
from .search cimport CodeDistance
from .transfer cimport Linear, Link, inverse, product, set_map

cdef struct Tune:
    float seed_k, seed_floor, seed_slack, seed_cost, seed_mutual, seed_ratio_w, seed_spread, vote_tol, grow_floor, grow_slack, guide_slack, guide_tol, max_radius, w_desc, w_angle, w_size, w_pos, spatial, fit_k, fit_s1, fit_s2, fit_s3, fit_g, fit_prior, fit_curve, min_support, keep, keep_spread, keep_slack, fit_s1g, gate_c, gate_p, gate0, site, reach_k, tries, keep_desc, a, b, c, d, e, f, g, h

cdef struct Match:
    Link link
    float distance  # between the descriptors, in the engine's own unit
    float belief  # relative to staying unmatched; lower is surer
    int round
    # From the latest fit to the neighbours:
    float miss_u, miss_v  # where they put the train keypoint, relative to where it is
    float spread  # the variance of that prediction, in squared gates
    float support  # how many of them agree
    float far, rough

cdef enum:
    MATCH_WORDS = 21  # sizeof(Match) / 4
    NONE = -1

@cython.final
cdef class Keypoints:
    cdef readonly Tree tree
    cdef readonly int size
    cdef readonly const int[::1] site
    cdef const float[:, ::1] patches
    cdef const float[::1] log_size
    cdef const uint8_t[:, ::1] codes

    cdef inline const Linear *patch(self, int i) noexcept nogil:
        return <const Linear *>&self.patches[self.tree.row[i], 0]

@cython.final
cdef class Matching:
    cdef public Tune t
    cdef public object has
    cdef readonly Keypoints query, train
    cdef const uint8_t[:, ::1] mask
    cdef bint has_mask, one_to_one
    cdef CodeDistance code_distance
    cdef readonly int[:, ::1] candidates
    cdef readonly float[:, ::1] candidate_distance
    cdef readonly float[::1] ratio, rival_distance, least_distance_to
    cdef readonly float chance_distance
    cdef readonly int[::1] partner
    cdef int[::1] owner, site_anchor
    cdef readonly float[:, ::1] records
    cdef uint8_t[::1] is_anchor, is_changed
    cdef readonly uint8_t[::1] strikes
    cdef readonly float[::1] reach
    cdef Subset anchors, changed
    cdef public int round
    cdef public float gate, angle_trust, size_trust

    cdef void claim(self, int i, int partner) noexcept nogil
    cdef void release(self, int i) noexcept nogil

    cdef inline Match *match(self, int i) noexcept nogil:
        return <Match *>&self.records[i, 0]

    cdef inline float descriptor_distance(self, int i, int j) noexcept nogil:
        return sqrtf(self.code_distance(&self.query.codes[self.query.tree.row[i], 0],
                                        &self.train.codes[self.train.tree.row[j], 0], self.query.codes.shape[1]))

    cdef inline bint is_allowed(self, int i, int j) noexcept nogil:
        return not self.has_mask or self.mask[self.query.tree.row[i], self.train.tree.row[j]]

    cdef inline void place(self, Link *link, int i, int j) noexcept nogil:
        link.x, link.y = self.query.tree.points[i, 0], self.query.tree.points[i, 1]
        link.u, link.v = self.train.tree.points[j, 0], self.train.tree.points[j, 1]

    cdef inline Linear own_map(self, int i, int j) noexcept nogil:
        """The paper's T_t T_s^-1, from the two keypoints' own frames."""
        cdef Linear from_query = inverse(self.query.patch(i))
        return product(self.train.patch(j), &from_query)

    cdef inline bint can_take(self, int j, float distance) noexcept nogil:
        """Under one-to-one, the closer descriptor wins a train keypoint."""
        return not self.one_to_one or self.owner[j] == NONE or distance < self.match(self.owner[j]).distance

    cdef inline float own_log_zoom(self, int i, int j) noexcept nogil:
        return self.train.log_size[self.train.tree.row[j]] - self.query.log_size[self.query.tree.row[i]]

    cdef inline float distinctness(self, int i) noexcept nogil:
        """0 unless each descriptor of the match is the other's nearest; then up to 1 as its ratio falls."""
        cdef int j = self.partner[i], best = self.candidates[i, 0]
        cdef float distance = self.match(i).distance
        if best == NONE or self.train.site[best] != self.train.site[j] or distance > self.least_distance_to[j]:
            return 0
        if not distance < self.rival_distance[i]:
            return 0
        return min(<float>1, (<float>1.05 - distance / self.rival_distance[i]) / <float>0.35)

    cdef inline float dissimilarity(self, int i, float distance) noexcept nogil:
        """1 for unrelated descriptors, 0 for those as close as the query's rival, and less for closer ones."""
        cdef float rival = min(self.rival_distance[i], <float>0.9 * self.chance_distance)
        return (distance - rival) / (self.chance_distance - rival)


cdef inline float turn_cosine(const Linear *forward, const Linear *query, const Linear *train) noexcept nogil:
    """Between the train keypoint's direction and the query's, which a local map moves as it does a gradient."""
    cdef float x = forward.d * query.a - forward.c * query.c, y = forward.a * query.c - forward.b * query.a
    return (x * train.a + y * train.c) / sqrtf((x * x + y * y) * (train.a * train.a + train.c * train.c))
