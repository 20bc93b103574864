"""Progressive candidate search (Algorithm 1): which labels each unmatched keypoint gets next round."""

cimport cython
from libc.math cimport INFINITY, logf
from libc.string cimport memset

from .field cimport Field, Label
from .matching cimport NONE, Match, Matching
from .neighbours cimport MAX_NEIGHBOURS, Nearest, Subset
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport Linear, Link, log_zoom, set_map, squared, transfer_error, turn_error

cdef enum:
    MAX_STRIKES = 2  # a keypoint whose match failed verification this often gets no more tries
    NEARBY_LABELS = 6  # train keypoints looked at around a guide; ORB and ASIFT stack several on a corner

cdef float GUIDE_SLACK = 0.038  # a fitted map's error, relative to how far it is carried
cdef float SAME_MOTION = 2  # neighbours whose predictions lie within this many variances make one guide
# A label's cost for each: squared miss in variances, 1 - cosine of the turn, squared log zoom, dissimilarity.
cdef float POSITION_WEIGHT = 0.7, TURN_WEIGHT = 0.25, ZOOM_WEIGHT = 1.2, DESCRIPTOR_WEIGHT = 1.6
# And for the log of the guide's variance: a wide window holds more chance look-alikes, and without
# this, growth leaks from an object into the clutter around it.
cdef float WINDOW_WEIGHT = 1.2
cdef float WORST_COST = 1  # agreeing neighbours earn a label this much at most
cdef float UNKNOWN = -1

cdef struct Guide:  # where one motion among the neighbours puts a keypoint
    float u, v, variance, log_zoom, doubt
    Linear forward


@cython.final
cdef class Growth:
    cdef Field field
    cdef Matching matching
    cdef Subset changed
    cdef float unmatched_cost, admission_threshold

    def __init__(self, Field field, float unmatched_cost, float admission_threshold):
        self.field, self.matching, self.changed = field, field.matching, Subset(field.matching.query.tree)
        self.unmatched_cost, self.admission_threshold = unmatched_cost, admission_threshold
        field.anchors_listed = True

    def propose(self, Team team):
        with nogil:
            self.matching.update_anchors()
            self.changed.select(&self.matching.is_changed[0])
            memset(&self.matching.is_changed[0], 0, self.matching.query.size)
        team.run(visit_keypoints, self, self.matching.query.size, KEYPOINTS_PER_CHUNK)

    cdef void visit(self, int i) noexcept nogil:
        """Labels keypoint i, unless its nearest matches are those of its last visit."""
        if self.matching.partner[i] != NONE or self.matching.strikes[i] >= MAX_STRIKES:
            return
        cdef float x = self.matching.query.tree.points[i, 0], y = self.matching.query.tree.points[i, 1]
        if self.matching.reach[i] < INFINITY and not self.changed.any_within(x, y, self.matching.reach[i]):
            return
        cdef Nearest near
        self.matching.anchors.find_nearest(x, y, self.field.num_neighbours, INFINITY, &near)
        self.field.list_anchors(i, &near)
        self.matching.reach[i] = near.squared_distance[self.field.num_neighbours - 1]
        if self.field.measure.relative:
            self.label_by_guides(i, x, y, &near)
        else:
            self.label_by_consistency(i, &near)

    cdef void label_by_consistency(self, int i, const Nearest *near) noexcept nogil:
        """The paper's rule: keep the candidates that agree with any of the nearest matches."""
        cdef Link link
        cdef const Link *anchor
        cdef int rank, j, k
        cdef float distance
        for rank in range(self.field.max_labels):
            j, distance = self.matching.candidates[i, rank], self.matching.candidate_distance[i, rank]
            if j == NONE or not self.matching.can_take(j, distance):
                continue
            self.matching.place(&link, i, j)
            set_map(&link, self.matching.own_map(i, j))
            for k in range(near.count):
                anchor = &self.matching.match(near.index[k]).link
                if transfer_error(&link, anchor, &self.field.measure) < self.admission_threshold:
                    set_map(&self.field.add_label(i, j, distance, distance - self.unmatched_cost).link, link.forward)
                    self.matching.reach[i] = INFINITY  # if it loses now, it may yet win among other nodes
                    break

    cdef void label_by_guides(self, int i, float x, float y, const Nearest *near) noexcept nogil:
        """Groups the nearest matches by where they put the keypoint, and looks at each such place."""
        cdef float u[MAX_NEIGHBOURS]
        cdef float v[MAX_NEIGHBOURS]
        cdef float variance[MAX_NEIGHBOURS]
        cdef const Match *anchor
        cdef Guide guide
        cdef int k, j
        cdef float dx, dy, du, dv, weight, total
        for k in range(near.count):
            anchor = self.matching.match(near.index[k])
            dx, dy = x - anchor.link.x, y - anchor.link.y
            du = anchor.link.forward.a * dx + anchor.link.forward.b * dy
            dv = anchor.link.forward.c * dx + anchor.link.forward.d * dy
            u[k], v[k] = anchor.link.u + du + anchor.miss_u, anchor.link.v + dv + anchor.miss_v
            variance[k] = self.matching.gate * self.matching.gate + GUIDE_SLACK * GUIDE_SLACK * squared(du, dv)
        for k in range(near.count):
            if variance[k] == 0:  # already part of a guide
                continue
            guide, total = Guide(0, 0, variance[k], 0, 0, Linear(0, 0, 0, 0)), 0
            for j in range(k, near.count):
                if j == k or squared(u[j] - u[k], v[j] - v[k]) < SAME_MOTION * variance[j]:
                    anchor, weight = self.matching.match(near.index[j]), <float>1 / variance[j]
                    guide.u += weight * (u[j] - u[k])
                    guide.v += weight * (v[j] - v[k])
                    guide.forward.a += weight * anchor.link.forward.a
                    guide.forward.b += weight * anchor.link.forward.b
                    guide.forward.c += weight * anchor.link.forward.c
                    guide.forward.d += weight * anchor.link.forward.d
                    total += weight
                    variance[j] = 0
            weight = <float>1 / total
            guide.u, guide.v = u[k] + weight * guide.u, v[k] + weight * guide.v
            guide.forward = Linear(weight * guide.forward.a, weight * guide.forward.b,
                                   weight * guide.forward.c, weight * guide.forward.d)
            self.follow(i, &guide)

    cdef void follow(self, int i, Guide *guide) noexcept nogil:
        """Offers the train keypoints nearest to the guide, and the candidates that lie within its reach."""
        cdef Nearest near
        cdef int k, j
        cdef const float *point
        cdef float miss, radius = self.admission_threshold * guide.variance
        guide.doubt = WINDOW_WEIGHT * logf(guide.variance / (self.matching.gate * self.matching.gate))
        guide.log_zoom = log_zoom(&guide.forward)
        self.matching.train.tree.everything.find_nearest(guide.u, guide.v, NEARBY_LABELS, radius, &near)
        for k in range(near.count):
            if self.matching.is_allowed(i, near.index[k]):
                self.offer(i, near.index[k], UNKNOWN, near.squared_distance[k], guide)
        for k in range(self.matching.candidates.shape[1]):
            j = self.matching.candidates[i, k]
            if j == NONE:
                break
            point = &self.matching.train.tree.points[j, 0]
            miss = squared(point[0] - guide.u, point[1] - guide.v)
            if miss < radius:
                self.offer(i, j, self.matching.candidate_distance[i, k], miss, guide)

    cdef void offer(self, int i, int j, float distance, float miss, const Guide *guide) noexcept nogil:
        cdef float zoom, cost = POSITION_WEIGHT * miss / guide.variance + guide.doubt - self.unmatched_cost
        if self.matching.trusts_angles:
            cost += TURN_WEIGHT * turn_error(&guide.forward, self.matching.query.patch(i), self.matching.train.patch(j))
        if self.matching.trusts_sizes:
            zoom = self.matching.own_log_zoom(i, j) - guide.log_zoom
            cost += ZOOM_WEIGHT * zoom * zoom
        if distance == UNKNOWN:  # not a candidate, so its descriptor cannot lower the cost
            if not cost < WORST_COST:
                return
            distance = self.matching.descriptor_distance(i, j)
        cost += DESCRIPTOR_WEIGHT * self.matching.dissimilarity(i, distance)
        if not cost < WORST_COST or not self.matching.can_take(j, distance):
            return
        cdef Label *label = self.field.add_label(i, j, distance, cost)
        if label:
            set_map(&label.link, guide.forward)


cdef void visit_keypoints(void *growth, int start, int stop, int worker) noexcept nogil:
    cdef int i
    for i in range(start, stop):
        (<Growth>growth).visit(i)
