"""Progressive candidate search (Algorithm 1): which labels each unmatched keypoint gets next round."""

from libc.math cimport INFINITY, logf

from ..geometry.linear cimport Linear, log_zoom, squared, turn_error
from ..geometry.neighbours cimport MAX_NEIGHBOURS, Nearest, find_nearest, select_members, start_subset, visit_within
from ..hardware.team cimport KEYPOINTS_PER_CHUNK
from .candidates cimport (candidate, candidate_distance, descriptor_distance, dissimilarity, is_allowed, own_log_zoom,
                          own_map, place)
from .field cimport Label, add_label, list_anchors
from .matches cimport Match, can_take
from .settings cimport NONE
from .transfer cimport Link, Measure, set_map, transfer_error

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
cdef Measure IN_PIXELS = Measure(False, 0, 0, 1)

cdef struct Guide:  # where one motion among the neighbours puts a keypoint
    float u, v, variance, log_zoom, doubt
    Linear forward

cdef struct Round:
    Growth *growth
    Field *field
    const Matches *matches
    const Calibration *calibration
    const Options *options


cdef int start_growth(Growth *growth, const Candidates *candidates, Arena arena) except -1 nogil:
    cdef int size = candidates.query.size, i
    growth.last_round_at, growth.has_news = 0, <uint8_t *>arena.take(size, 1)
    growth.reach = <float *>arena.take(size, sizeof(float))
    for i in range(size):
        growth.reach[i] = INFINITY
    return start_subset(&growth.news, &candidates.query.tree, arena)


cdef int propose_labels(Growth *growth, Field *field, const Calibration *calibration, const Options *options,
                        Team team) except -1 nogil:
    """Labels the unmatched keypoints from the field's fixed matches, whose anchors are up to date."""
    cdef Round round = Round(growth, field, field.fixed, calibration, options)
    cdef int i
    for i in range(round.matches.size):
        growth.has_news[i] = round.matches.history[i].news_at > growth.last_round_at
        if round.matches.history[i].lost_at > growth.last_round_at:
            growth.reach[i] = INFINITY
    select_members(&growth.news, growth.has_news)
    growth.last_round_at = round.matches.clock
    return team.run(visit_keypoints, &round, round.matches.size, KEYPOINTS_PER_CHUNK)


cdef void visit_keypoints(void *context, int start, int stop, int worker) noexcept nogil:
    """Passes over a keypoint whose nearest matches are those of its last visit."""
    cdef Round *round = <Round *>context
    cdef float *reach = round.growth.reach
    cdef Nearest near
    cdef int i, k = round.field.num_neighbours
    cdef float x, y
    for i in range(start, stop):
        if round.matches.partner[i] != NONE or round.matches.history[i].rejections >= MAX_STRIKES:
            continue
        x, y = round.field.candidates.query.tree.x[i], round.field.candidates.query.tree.y[i]
        if reach[i] < INFINITY and not visit_within(&round.growth.news, x, y, reach[i], NULL, 0):
            continue
        find_nearest(&round.matches.anchors, x, y, k, INFINITY, &near)
        list_anchors(round.field, i, &near)
        reach[i] = near.squared_distance[k - 1]
        if round.options.as_printed:
            label_by_consistency(round, i, &near)
        else:
            label_by_guides(round, i, x, y, &near)


cdef void label_by_consistency(Round *round, int i, const Nearest *near) noexcept nogil:
    """The paper's rule: keep the candidates that agree with any of the nearest matches."""
    cdef const Candidates *c = round.field.candidates
    cdef Link link
    cdef const Link *anchor
    cdef int rank, j, k
    cdef float distance
    for rank in range(round.field.graph.max_labels):
        j, distance = candidate(c, i, rank), candidate_distance(c, i, rank)
        if j == NONE or not can_take(round.matches, j, distance):
            continue
        place(c, &link, i, j)
        set_map(&link, own_map(c, i, j))
        for k in range(near.count):
            anchor = &round.matches.match[near.index[k]].link
            if transfer_error(&link, anchor, &IN_PIXELS) < round.options.admission_threshold:
                set_map(&add_label(round.field, i, j, distance, distance - round.options.unmatched_cost).link, link.forward)
                round.growth.reach[i] = INFINITY  # if it loses now, it may yet win among other nodes
                break


cdef void label_by_guides(Round *round, int i, float x, float y, const Nearest *near) noexcept nogil:
    """Groups the nearest matches by where they put the keypoint, and looks at each such place."""
    cdef float u[MAX_NEIGHBOURS]
    cdef float v[MAX_NEIGHBOURS]
    cdef float variance[MAX_NEIGHBOURS]
    cdef const Match *anchor
    cdef Guide guide
    cdef int k, j
    cdef float dx, dy, du, dv, weight, total
    for k in range(near.count):
        anchor = &round.matches.match[near.index[k]]
        dx, dy = x - anchor.link.x, y - anchor.link.y
        du = anchor.link.forward.a * dx + anchor.link.forward.b * dy
        dv = anchor.link.forward.c * dx + anchor.link.forward.d * dy
        u[k], v[k] = anchor.link.u + du + anchor.miss_u, anchor.link.v + dv + anchor.miss_v
        variance[k] = round.calibration.gate * round.calibration.gate + GUIDE_SLACK * GUIDE_SLACK * squared(du, dv)
    for k in range(near.count):
        if variance[k] == 0:  # already part of a guide
            continue
        guide, total = Guide(0, 0, variance[k], 0, 0, Linear(0, 0, 0, 0)), 0
        for j in range(k, near.count):
            if j == k or squared(u[j] - u[k], v[j] - v[k]) < SAME_MOTION * variance[j]:
                anchor, weight = &round.matches.match[near.index[j]], <float>1 / variance[j]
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
        follow(round, i, &guide)


cdef void follow(Round *round, int i, Guide *guide) noexcept nogil:
    """Offers the train keypoints nearest to the guide, and the candidates that lie within its reach."""
    cdef const Candidates *c = round.field.candidates
    cdef Nearest near
    cdef int k, j
    cdef float miss, radius = round.options.admission_threshold * guide.variance
    guide.doubt = WINDOW_WEIGHT * logf(guide.variance / (round.calibration.gate * round.calibration.gate))
    guide.log_zoom = log_zoom(&guide.forward)
    find_nearest(&c.train.everything, guide.u, guide.v, NEARBY_LABELS, radius, &near)
    for k in range(near.count):
        if is_allowed(c, i, near.index[k]):
            offer(round, i, near.index[k], UNKNOWN, near.squared_distance[k], guide)
    for k in range(c.k):
        j = candidate(c, i, k)
        if j == NONE:
            break
        miss = squared(c.train.tree.x[j] - guide.u, c.train.tree.y[j] - guide.v)
        if miss < radius:
            offer(round, i, j, candidate_distance(c, i, k), miss, guide)


cdef void offer(Round *round, int i, int j, float distance, float miss, const Guide *guide) noexcept nogil:
    cdef const Candidates *c = round.field.candidates
    cdef float zoom, cost = POSITION_WEIGHT * miss / guide.variance + guide.doubt - round.options.unmatched_cost
    if round.calibration.trusts_angles:
        cost += TURN_WEIGHT * turn_error(&guide.forward, &c.query.patch[i], &c.train.patch[j])
    if round.calibration.trusts_sizes:
        zoom = own_log_zoom(c, i, j) - guide.log_zoom
        cost += ZOOM_WEIGHT * zoom * zoom
    if distance == UNKNOWN:  # not a candidate, so its descriptor cannot lower the cost
        if not cost < WORST_COST:
            return
        distance = descriptor_distance(c, i, j)
    cost += DESCRIPTOR_WEIGHT * dissimilarity(c, i, distance)
    if not cost < WORST_COST or not can_take(round.matches, j, distance):
        return
    cdef Label *label = add_label(round.field, i, j, distance, cost)
    if label:
        set_map(&label.link, guide.forward)
