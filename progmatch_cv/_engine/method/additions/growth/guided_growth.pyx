"""The default preset's labels for growth: the train keypoints near where the nearest matches put a keypoint.

Nearest matches that agree on that place make one guide. At a motion boundary a keypoint has several guides.
"""

from libc.math cimport INFINITY

from ....geometry.keypoints cimport Keypoints
from ....geometry.linear cimport Linear
from ....geometry.neighbours cimport search_packet
from ....geometry.packets cimport MAX_NEIGHBOURS, PACKET, Frames, Geometry, Guides, Offers, Packet, aim
from ...paper.candidates cimport Candidates, candidate, candidate_distance, descriptor_distance, is_allowed
from ...paper.field cimport Label, add_label
from ...paper.growth cimport VISITS_PER_CHUNK, Round, find_anchors, list_waiting
from ...paper.matches cimport Match, can_take
from ...paper.transfer cimport set_map
from ...settings cimport NONE
from ...tuning cimport Tuning
from ..rivals cimport dissimilarity

cdef enum:
    NEARBY_LABELS = 6  # So many train keypoints are looked at around a guide, as ORB and ASIFT stack several on a corner.
    SETTLED = -1  # in place of a keypoint's reach. Any reach is news after it

cdef struct Queue:  # guides that wait for a packet to fill
    int count
    Guides guides
    Offers offers

cdef struct GuidedRound:
    Round round
    Haste haste
    Geometry geometry


cdef int propose_guided_labels(Growth *growth, Field *field, const Calibration *calibration, const Options *options,
                               Haste haste, Team team) except -1 nogil:
    """Labels the unmatched keypoints from the field's fixed matches, whose anchors are up to date."""
    cdef const Tuning *t = &options.tuning
    cdef GuidedRound guided = GuidedRound(Round(growth, field, field.fixed, options), haste, Geometry(
        frames_of(field.candidates.query), frames_of(field.candidates.train),
        &field.fixed.match.link, &field.fixed.match.residual, sizeof(Match),
        calibration.threshold * calibration.threshold, t.guide_slack * t.guide_slack, t.same_motion, options.admission_threshold,
        t.window_weight, t.position_weight, t.turn_weight * calibration.trusts_angles, t.zoom_weight * calibration.trusts_sizes))
    team.run(visit_keypoints, &guided, field.fixed.size, VISITS_PER_CHUNK)
    growth.last_round_at = field.fixed.clock
    return 0


cdef inline Frames frames_of(const Keypoints *k) noexcept nogil:
    return Frames(k.tree.x, k.tree.y, k.patch, k.log_size)


cdef void visit_keypoints(void *context, int start, int stop, int worker) noexcept nogil:
    cdef GuidedRound *guided = <GuidedRound *>context
    cdef int waiting[VISITS_PER_CHUNK]
    cdef int lanes[PACKET]
    cdef Packet near
    cdef Queue queue
    cdef int changed, first = 0, count = list_waiting(&guided.round, start, stop, waiting)
    queue.count = 0
    if guided.haste.skips_settled:
        count = drop_settled(&guided.round, waiting, count)
    while first < count:
        changed = find_anchors(&guided.round, waiting + first, min(PACKET, count - first), &near, lanes)
        if changed:
            label_by_guides(guided, waiting + first, lanes, changed, &near, &queue)
        first += PACKET
    if queue.count:
        follow(guided, &queue)


cdef int drop_settled(const Round *round, int *waiting, int count) noexcept nogil:
    """Drops the settled keypoints that got no label, and have lost no match since. Returns how many are left."""
    cdef int n, i, left = 0
    for n in range(count):
        i = waiting[left] = waiting[n]
        left += (round.growth.reach[i] != SETTLED) | round.field.is_node[i] | (round.matches.history[i].lost_at > round.growth.last_round_at)
    return left


cdef void label_by_guides(GuidedRound *guided, const int *keypoints, const int *lanes, int count, const Packet *near, Queue *queue) noexcept nogil:
    """Groups the nearest matches of the listed lanes by where they put the keypoint, and looks at each such place."""
    cdef Round *round = &guided.round
    cdef Guides guides[MAX_NEIGHBOURS]
    cdef int found[MAX_NEIGHBOURS * PACKET]
    cdef int k, n, lane, before, total = 0, anchors = min(round.field.num_neighbours, round.matches.anchors.size)
    round.field.candidates.loops.find_guides(&guided.geometry, near, anchors, guides)
    for n in range(count):
        before = total
        for k in range(anchors):
            found[total] = k * PACKET + lanes[n]
            total += guides[k].variance[lanes[n]] > 0
        if total == before + 1 and guides[0].variance[lanes[n]] < guided.haste.close_guide * guided.geometry.floor:
            round.growth.reach[keypoints[lanes[n]]] = SETTLED
    for n in range(total):
        k, lane = found[n] // PACKET, found[n] % PACKET
        enqueue(queue, queue.count, keypoints[lane], &guides[k], lane)
        queue.count += 1
        if queue.count == PACKET:
            follow(guided, queue)


cdef inline void enqueue(Queue *queue, int n, int keypoint, const Guides *source, int lane) noexcept nogil:
    cdef Guides *g = &queue.guides
    queue.offers.keypoint[n] = keypoint
    g.u[n], g.v[n], g.variance[n], g.doubt[n] = source.u[lane], source.v[lane], source.variance[lane], source.doubt[lane]
    g.a[n], g.b[n], g.c[n], g.d[n] = source.a[lane], source.b[lane], source.c[lane], source.d[lane]


cdef void follow(GuidedRound *guided, Queue *queue) noexcept nogil:
    """Offers the candidates that lie within each guide's reach, and the train keypoints nearest to it."""
    cdef Round *round = &guided.round
    cdef const Candidates *c = round.field.candidates
    cdef const Guides *guides = &queue.guides
    cdef Offers *offers = &queue.offers
    cdef Packet near
    cdef int lane, k, i, n
    cdef float least
    for lane in range(queue.count, PACKET):
        enqueue(queue, lane, offers.keypoint[0], guides, 0)
    for lane in range(PACKET):
        i = offers.keypoint[lane]
        for k in range(c.k):
            offers.partner[k][lane] = candidate(c, i, k)
        # A keypoint that is no candidate has no descriptor to make up for a residual.
        offers.affordable[lane] = c.tuning.worst_label_cost + round.options.unmatched_cost - c.tuning.descriptor_weight * least_dissimilarity(c, i)
        least = min(guided.geometry.reach, (offers.affordable[lane] - guides.doubt[lane]) / c.tuning.position_weight)
        aim(&near, lane, guides.u[lane], guides.v[lane], max(<float>0, least) * guides.variance[lane])
    search_packet(c.loops, &c.train.everything, NEARBY_LABELS, PACKET, &near)
    for k in range(NEARBY_LABELS):
        for lane in range(PACKET):
            offers.partner[c.k + k][lane] = near.index[k][lane] | -<int>(k >= near.count[lane])
    offers.known, offers.slots = c.k, c.k + NEARBY_LABELS * c.tuning.offers_nearby
    for n in range(c.loops.price_offers(&guided.geometry, guides, offers)):
        if offers.listed[n] % PACKET < queue.count:
            offer(round, queue, offers.listed[n] // PACKET, offers.listed[n] % PACKET)
    queue.count = 0


cdef inline float least_dissimilarity(const Candidates *c, int i) noexcept nogil:
    """Of a train keypoint that is no candidate."""
    return 0 if candidate(c, i, c.k - 1) == NONE else max(<float>0, dissimilarity(c, i, candidate_distance(c, i, c.k - 1)))


cdef inline void offer(Round *round, const Queue *queue, int slot, int lane) noexcept nogil:
    cdef const Candidates *c = round.field.candidates
    cdef const Guides *g = &queue.guides
    cdef int i = queue.offers.keypoint[lane], j = queue.offers.partner[slot][lane]
    cdef float distance = candidate_distance(c, i, min(slot, c.k - 1))
    if slot >= c.k:
        if not is_allowed(c, i, j) or distance < INFINITY and not can_take(round.matches, j, distance):
            return
        distance = descriptor_distance(c, i, j)
    cdef float cost = queue.offers.cost[slot][lane] - round.options.unmatched_cost + c.tuning.descriptor_weight * dissimilarity(c, i, distance)
    if not cost < c.tuning.worst_label_cost or not can_take(round.matches, j, distance):
        return
    cdef Label *label = add_label(round.field, i, j, distance, cost)
    if label:
        set_map(&label.link, Linear(g.a[lane], g.b[lane], g.c[lane], g.d[lane]))
