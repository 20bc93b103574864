"""Progressive candidate search (Algorithm 1): which labels each unmatched keypoint gets next round."""

from libc.math cimport INFINITY, logf

from ..geometry.linear cimport Linear, log_zoom, squared, turn_error
from ..geometry.neighbours cimport search_packet
from ..geometry.packets cimport MAX_NEIGHBOURS, PACKET, Packet, aim
from ..hardware.team cimport KEYPOINTS_PER_CHUNK
from .candidates cimport (candidate, candidate_distance, descriptor_distance, dissimilarity, is_allowed, own_log_zoom,
                          own_map, place)
from .field cimport Label, add_label, list_anchors
from .matches cimport History, Match, can_take
from .settings cimport NONE
from .transfer cimport Link, Measure, set_map, transfer_error

cdef enum:
    MAX_STRIKES = 2  # a keypoint whose match failed verification this often gets no more tries
    NEARBY_LABELS = 6  # train keypoints looked at around a guide; ORB and ASIFT stack several on a corner

cdef float GUIDE_SLACK = 0.038  # a fitted map's error, relative to how far it is carried
cdef float SAME_MOTION = 2  # neighbours whose predictions lie within this many variances make one guide
# A label's cost for each: squared miss in variances, 1 - cosine of the turn, squared log zoom, dissimilarity.
cdef float POSITION_WEIGHT = 0.7, TURN_WEIGHT = 0.25, ZOOM_WEIGHT = 1.2, DESCRIPTOR_WEIGHT = 1.4
# And for the log of the guide's variance: a wide window holds more chance look-alikes, and without
# this, growth leaks from an object into the clutter around it.
cdef float WINDOW_WEIGHT = 1.2
cdef float WORST_COST = 1  # agreeing neighbours earn a label this much at most
cdef Measure IN_PIXELS = Measure(False, 0, 0, 1)

cdef struct Guide:  # where one motion among the neighbours puts a keypoint
    int keypoint
    float u, v, variance, log_zoom, doubt
    Linear forward

cdef struct Guides:  # waiting for a packet to fill
    int count
    Guide guide[PACKET]

cdef struct Round:
    Growth *growth
    Field *field
    const Matches *matches
    const Calibration *calibration
    const Options *options


cdef int start_growth(Growth *growth, const Candidates *candidates, Arena arena) except -1 nogil:
    cdef int size = candidates.query.size, i
    growth.last_round_at = 0
    growth.reach = <float *>arena.take(size, sizeof(float))
    for i in range(size):
        growth.reach[i] = INFINITY
    return 0


cdef int propose_labels(Growth *growth, Field *field, const Calibration *calibration, const Options *options,
                        Team team) except -1 nogil:
    """Labels the unmatched keypoints from the field's fixed matches, whose anchors are up to date."""
    cdef Round round = Round(growth, field, field.fixed, calibration, options)
    team.run(visit_keypoints, &round, round.matches.size, 2 * KEYPOINTS_PER_CHUNK)
    growth.last_round_at = round.matches.clock
    return 0


cdef void visit_keypoints(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Round *round = <Round *>context
    cdef const Candidates *c = round.field.candidates
    cdef int waiting[2 * KEYPOINTS_PER_CHUNK]
    cdef Packet near
    cdef Guides guides
    cdef int i, count = 0, first = 0, lane, lanes
    for i in range(start, stop):
        waiting[count] = i
        count += (round.matches.partner[i] == NONE) & (round.matches.history[i].rejections < MAX_STRIKES)
    guides.count = 0
    while first < count:
        lanes = min(PACKET, count - first)
        for lane in range(lanes):
            aim(&near, lane, c.query.tree.x[waiting[first + lane]], c.query.tree.y[waiting[first + lane]], INFINITY)
        search_packet(c.loops, &round.matches.anchors, round.field.num_neighbours, lanes, &near)
        for lane in range(lanes):
            i = waiting[first + lane]
            if not has_news(round, i, &near, lane):
                continue
            list_anchors(round.field, i, &near, lane)
            if round.options.as_printed:
                label_by_consistency(round, i, &near, lane)
            else:
                label_by_guides(round, i, &near, lane, &guides)
        first += PACKET
    follow(round, &guides)


cdef inline bint has_news(Round *round, int i, const Packet *near, int lane) noexcept nogil:
    """Whether the keypoint has lost a match since its last visit, or has other nearest matches."""
    cdef const History *history = round.matches.history
    cdef int k, count = near.count[lane], latest = history[i].lost_at
    cdef float reach = near.squared_distance[count - 1][lane] if count else 0, last = round.growth.reach[i]
    for k in range(count):
        latest = max(latest, history[near.index[k][lane]].anchored_at)
    round.growth.reach[i] = reach
    return latest > round.growth.last_round_at or reach > last or last == INFINITY


cdef void label_by_consistency(Round *round, int i, const Packet *near, int lane) noexcept nogil:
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
        for k in range(near.count[lane]):
            anchor = &round.matches.match[near.index[k][lane]].link
            if transfer_error(&link, anchor, &IN_PIXELS) < round.options.admission_threshold:
                set_map(&add_label(round.field, i, j, distance, distance - round.options.unmatched_cost).link, link.forward)
                round.growth.reach[i] = INFINITY  # if it loses now, it may yet win among other nodes
                break


cdef void label_by_guides(Round *round, int i, const Packet *near, int lane, Guides *guides) noexcept nogil:
    """Groups the nearest matches by where they put the keypoint, and looks at each such place."""
    cdef float u[MAX_NEIGHBOURS]
    cdef float v[MAX_NEIGHBOURS]
    cdef float variance[MAX_NEIGHBOURS]
    cdef const Match *anchor
    cdef Guide guide
    cdef int k, j
    cdef float x = near.x[lane], y = near.y[lane], dx, dy, du, dv, weight, total
    for k in range(near.count[lane]):
        anchor = &round.matches.match[near.index[k][lane]]
        dx, dy = x - anchor.link.x, y - anchor.link.y
        du = anchor.link.forward.a * dx + anchor.link.forward.b * dy
        dv = anchor.link.forward.c * dx + anchor.link.forward.d * dy
        u[k], v[k] = anchor.link.u + du + anchor.miss_u, anchor.link.v + dv + anchor.miss_v
        variance[k] = round.calibration.gate * round.calibration.gate + GUIDE_SLACK * GUIDE_SLACK * squared(du, dv)
    for k in range(near.count[lane]):
        if variance[k] == 0:  # already part of a guide
            continue
        guide, total = Guide(i, 0, 0, variance[k], 0, 0, Linear(0, 0, 0, 0)), 0
        for j in range(k, near.count[lane]):
            if j == k or squared(u[j] - u[k], v[j] - v[k]) < SAME_MOTION * variance[j]:
                anchor, weight = &round.matches.match[near.index[j][lane]], <float>1 / variance[j]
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
        guide.doubt = WINDOW_WEIGHT * logf(guide.variance / (round.calibration.gate * round.calibration.gate))
        guides.guide[guides.count] = guide
        guides.count += 1
        if guides.count == PACKET:
            follow(round, guides)


cdef void follow(Round *round, Guides *guides) noexcept nogil:
    """Offers the candidates that lie within each guide's reach, and the train keypoints nearest to it."""
    cdef const Candidates *c = round.field.candidates
    cdef Packet near
    cdef Guide *guide
    cdef int lane, k, i, j, rank
    cdef float miss, affordable, most = round.options.admission_threshold
    cdef bint is_candidate
    if not guides.count:
        return
    for lane in range(guides.count):  # a keypoint that is no candidate has no descriptor to make up for a miss
        guide = &guides.guide[lane]
        affordable = (WORST_COST + round.options.unmatched_cost - guide.doubt) / POSITION_WEIGHT
        aim(&near, lane, guide.u, guide.v, max(<float>0, min(most, affordable)) * guide.variance)
    search_packet(c.loops, &c.train.everything, NEARBY_LABELS, guides.count, &near)
    for lane in range(guides.count):
        guide = &guides.guide[lane]
        i, guide.log_zoom = guide.keypoint, INFINITY
        for rank in range(c.k):
            j = candidate(c, i, rank)
            if j == NONE:
                break
            miss = squared(c.train.tree.x[j] - guide.u, c.train.tree.y[j] - guide.v)
            if miss < most * guide.variance:
                offer(round, j, candidate_distance(c, i, rank), True, miss, guide)
        for k in range(near.count[lane]):
            j, is_candidate = near.index[k][lane], False
            for rank in range(c.k):
                is_candidate |= candidate(c, i, rank) == j
            if not is_candidate and is_allowed(c, i, j):
                offer(round, j, 0 if candidate(c, i, c.k - 1) == NONE else candidate_distance(c, i, c.k - 1), False,
                      near.squared_distance[k][lane], guide)
    guides.count = 0


cdef inline void offer(Round *round, int j, float distance, bint is_known, float miss, Guide *guide) noexcept nogil:
    """A distance that is not known is a lower bound."""
    cdef const Candidates *c = round.field.candidates
    cdef int i = guide.keypoint
    cdef float zoom, cost = POSITION_WEIGHT * miss / guide.variance + guide.doubt - round.options.unmatched_cost
    if not can_take(round.matches, j, distance):
        return
    if round.calibration.trusts_angles:
        cost += TURN_WEIGHT * turn_error(&guide.forward, &c.query.patch[i], &c.train.patch[j])
    if round.calibration.trusts_sizes:
        if guide.log_zoom == INFINITY:
            guide.log_zoom = log_zoom(&guide.forward)
        zoom = own_log_zoom(c, i, j) - guide.log_zoom
        cost += ZOOM_WEIGHT * zoom * zoom
    if not is_known:
        if not cost < WORST_COST:
            return
        distance = descriptor_distance(c, i, j)
    cost += DESCRIPTOR_WEIGHT * dissimilarity(c, i, distance)
    if not cost < WORST_COST or not can_take(round.matches, j, distance):
        return
    cdef Label *label = add_label(round.field, i, j, distance, cost)
    if label:
        set_map(&label.link, guide.forward)
