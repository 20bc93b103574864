"""Progressive candidate search (Algorithm 1): which labels each unmatched keypoint gets next round."""

from libc.math cimport INFINITY

from ...geometry.neighbours cimport search_packet
from ...geometry.packets cimport PACKET, aim
from ..settings cimport NONE
from .candidates cimport candidate, candidate_distance, own_map, place
from .field cimport add_label, list_anchors
from .matches cimport History, can_take
from .transfer cimport Link, Measure, set_map, transfer_error

cdef Measure IN_PIXELS = Measure(False, 0, 0, 1)


cdef int start_growth(Growth *growth, const Candidates *candidates, Arena arena) except -1 nogil:
    cdef int size = candidates.query.size, i
    growth.last_round_at = 0
    growth.reach = <float *>arena.take(size, sizeof(float))
    for i in range(size):
        growth.reach[i] = INFINITY
    return 0


cdef int propose_labels(Growth *growth, Field *field, const Options *options, Team team) except -1 nogil:
    """Labels the unmatched keypoints from the field's fixed matches, whose anchors are up to date."""
    cdef Round round = Round(growth, field, field.fixed, options)
    team.run(visit_keypoints, &round, round.matches.size, VISITS_PER_CHUNK)
    growth.last_round_at = round.matches.clock
    return 0


cdef void visit_keypoints(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Round *round = <Round *>context
    cdef int waiting[VISITS_PER_CHUNK]
    cdef int lanes[PACKET]
    cdef Packet near
    cdef int n, first = 0, count = list_waiting(round, start, stop, waiting)
    while first < count:
        for n in range(find_anchors(round, waiting + first, min(PACKET, count - first), &near, lanes)):
            label_by_consistency(round, waiting[first + lanes[n]], &near, lanes[n])
        first += PACKET


cdef int list_waiting(const Round *round, int start, int stop, int *waiting) noexcept nogil:
    """Lists the unmatched keypoints of a range that may still be tried, and returns their number."""
    cdef int i, count = 0, most = round.options.tuning.max_rejections
    for i in range(start, stop):
        waiting[count] = i
        count += (round.matches.partner[i] == NONE) & (round.matches.history[i].rejections < most)
    return count


cdef int find_anchors(Round *round, const int *keypoints, int count, Packet *near, int *lanes) noexcept nogil:
    """Finds the nearest matches of a packet of keypoints. Lists the lanes for which they have changed, and returns their number."""
    cdef const Candidates *c = round.field.candidates
    cdef int lane, n, changed = 0
    for lane in range(count):
        aim(near, lane, c.query.tree.x[keypoints[lane]], c.query.tree.y[keypoints[lane]], INFINITY)
    search_packet(c.loops, &round.matches.anchors, round.field.num_neighbours, count, near)
    for lane in range(count):
        lanes[changed] = lane
        changed += has_news(round, keypoints[lane], near, lane)
    for n in range(changed):
        list_anchors(round.field, keypoints[lanes[n]], near, lanes[n])
    return changed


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
