"""Progressive candidate search (Algorithm 1): which labels each unmatched keypoint gets next round."""

from libc.math cimport INFINITY

from ..geometry.keypoints cimport Keypoints
from ..geometry.linear cimport Linear
from ..geometry.neighbours cimport search_packet
from ..geometry.packets cimport MAX_NEIGHBOURS, PACKET, Frames, Geometry, Guides, Offers, Packet, aim
from ..hardware.team cimport KEYPOINTS_PER_CHUNK
from .candidates cimport candidate, candidate_distance, descriptor_distance, dissimilarity, is_allowed, own_map, place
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

cdef struct Queue:  # guides that wait for a packet to fill
    int count
    Guides guides
    Offers offers

cdef struct Round:
    Growth *growth
    Field *field
    const Matches *matches
    const Options *options
    Geometry geometry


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
    cdef Round round = Round(growth, field, field.fixed, options, Geometry(
        frames_of(field.candidates.query), frames_of(field.candidates.train), <const char *>field.fixed.match, sizeof(Match),
        calibration.gate * calibration.gate, GUIDE_SLACK * GUIDE_SLACK, SAME_MOTION, options.admission_threshold,
        WINDOW_WEIGHT, POSITION_WEIGHT, TURN_WEIGHT * calibration.trusts_angles, ZOOM_WEIGHT * calibration.trusts_sizes))
    team.run(visit_keypoints, &round, round.matches.size, 2 * KEYPOINTS_PER_CHUNK)
    growth.last_round_at = round.matches.clock
    return 0


cdef inline Frames frames_of(const Keypoints *k) noexcept nogil:
    return Frames(k.tree.x, k.tree.y, &k.patch.a, k.log_size)


cdef void visit_keypoints(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Round *round = <Round *>context
    cdef const Candidates *c = round.field.candidates
    cdef int waiting[2 * KEYPOINTS_PER_CHUNK]
    cdef int news[PACKET]
    cdef Packet near
    cdef Queue queue
    cdef int i, n, count = 0, first = 0, lane, lanes, num_news
    for i in range(start, stop):
        waiting[count] = i
        count += (round.matches.partner[i] == NONE) & (round.matches.history[i].rejections < MAX_STRIKES)
    queue.count = 0
    while first < count:
        lanes, num_news = min(PACKET, count - first), 0
        for lane in range(lanes):
            aim(&near, lane, c.query.tree.x[waiting[first + lane]], c.query.tree.y[waiting[first + lane]], INFINITY)
        search_packet(c.loops, &round.matches.anchors, round.field.num_neighbours, lanes, &near)
        for lane in range(lanes):
            news[num_news] = lane
            num_news += has_news(round, waiting[first + lane], &near, lane)
        for n in range(num_news):
            list_anchors(round.field, waiting[first + news[n]], &near, news[n])
            if round.options.as_printed:
                label_by_consistency(round, waiting[first + news[n]], &near, news[n])
        if num_news and not round.options.as_printed:
            label_by_guides(round, waiting + first, news, num_news, &near, &queue)
        first += PACKET
    if queue.count:
        follow(round, &queue)


cdef inline bint has_news(Round *round, int i, const Packet *near, int lane) noexcept nogil:
    """Whether the keypoint has lost a match since its last visit, or has other nearest matches."""
    cdef const History *history = round.matches.history
    cdef int k, count = near.count[lane], latest = history[i].lost_at
    cdef float reach = near.squared_distance[count - 1][lane] if count else 0, last = round.growth.reach[i]
    for k in range(count):
        latest = max(latest, history[near.index[k][lane]].anchored_at)
    round.growth.reach[i] = reach
    return (latest > round.growth.last_round_at) | (reach > last) | (last == INFINITY)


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


cdef void label_by_guides(Round *round, const int *keypoints, const int *lanes, int count, const Packet *near, Queue *queue) noexcept nogil:
    """Groups the nearest matches of the listed lanes by where they put the keypoint, and looks at each such place."""
    cdef Guides guides[MAX_NEIGHBOURS]
    cdef int found[MAX_NEIGHBOURS * PACKET]
    cdef int k, n, lane, total = 0, anchors = min(round.field.num_neighbours, round.matches.anchors.size)
    round.field.candidates.loops.find_guides(&round.geometry, near, anchors, guides)
    for n in range(count):
        for k in range(anchors):
            found[total] = k * PACKET + lanes[n]
            total += guides[k].variance[lanes[n]] > 0
    for n in range(total):
        k, lane = found[n] // PACKET, found[n] % PACKET
        enqueue(queue, queue.count, keypoints[lane], &guides[k], lane)
        queue.count += 1
        if queue.count == PACKET:
            follow(round, queue)


cdef inline void enqueue(Queue *queue, int n, int keypoint, const Guides *source, int lane) noexcept nogil:
    cdef Guides *g = &queue.guides
    queue.offers.keypoint[n] = keypoint
    g.u[n], g.v[n], g.variance[n], g.doubt[n] = source.u[lane], source.v[lane], source.variance[lane], source.doubt[lane]
    g.a[n], g.b[n], g.c[n], g.d[n] = source.a[lane], source.b[lane], source.c[lane], source.d[lane]


cdef void follow(Round *round, Queue *queue) noexcept nogil:
    """Offers the candidates that lie within each guide's reach, and the train keypoints nearest to it."""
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
        # A keypoint that is no candidate has no descriptor to make up for a miss.
        offers.affordable[lane] = WORST_COST + round.options.unmatched_cost - DESCRIPTOR_WEIGHT * least_dissimilarity(c, i)
        least = min(round.geometry.reach, (offers.affordable[lane] - guides.doubt[lane]) / POSITION_WEIGHT)
        aim(&near, lane, guides.u[lane], guides.v[lane], max(<float>0, least) * guides.variance[lane])
    search_packet(c.loops, &c.train.everything, NEARBY_LABELS, PACKET, &near)
    for k in range(NEARBY_LABELS):
        for lane in range(PACKET):
            offers.partner[c.k + k][lane] = near.index[k][lane] | -<int>(k >= near.count[lane])
    offers.known, offers.slots = c.k, c.k + NEARBY_LABELS
    for n in range(c.loops.price_offers(&round.geometry, guides, offers)):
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
    cdef float cost = queue.offers.cost[slot][lane] - round.options.unmatched_cost + DESCRIPTOR_WEIGHT * dissimilarity(c, i, distance)
    if not cost < WORST_COST or not can_take(round.matches, j, distance):
        return
    cdef Label *label = add_label(round.field, i, j, distance, cost)
    if label:
        set_map(&label.link, Linear(g.a[lane], g.b[lane], g.c[lane], g.d[lane]))
