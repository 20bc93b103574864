"""One round's Markov random field: its nodes and labels, its K-nearest-neighbour graph, its solution.

Seed selection or growth fills in the labels. Matches of earlier rounds are fixed, so their messages
are constants and go straight into the unary costs.
"""

from libc.math cimport INFINITY, expf

from ...geometry.linear cimport squared
from ...geometry.neighbours cimport search_packet, select_members, start_subset
from ...geometry.packets cimport MOST_EDGES, PACKET, Edges, aim
from ...hardware.team cimport KEYPOINTS_PER_CHUNK
from ..settings cimport NONE
from .belief_propagation cimport Edge, add_edge, beliefs_at, clear_edges, propagate, reserve_costs, start_graph
from .candidates cimport place
from .matches cimport can_take, claim, record

cdef enum:
    EDGES_PER_CHUNK = 192  # about the work of a chunk of keypoints


cdef int start_field(Field *field, const Candidates *candidates, const Matches *fixed, int max_labels, int num_neighbours,
                     Arena arena) except -1 nogil:
    """With `fixed` matches, each node is told its nearest ones by list_anchors. NULL: there are none."""
    cdef int size = candidates.query.size
    field.candidates, field.fixed, field.num_neighbours, field.usual_reward = candidates, fixed, num_neighbours, 0
    field.is_node, field.labels = <uint8_t *>arena.take(size, 1), <Label *>arena.take(size, max_labels * sizeof(Label))
    field.neighbours = <int *>arena.take(size, num_neighbours * sizeof(int))
    field.is_open, field.open.members = <uint8_t *>arena.take(size, 1), <int *>arena.take(size, sizeof(int))
    start_subset(&field.nodes, &candidates.query.tree, arena)
    return start_graph(&field.graph, size, max_labels, arena)


cdef inline Label *labels_at(const Field *field, int i) noexcept nogil:
    return field.labels + <size_t>i * field.graph.max_labels


cdef inline int *neighbours_at(const Field *field, int i) noexcept nogil:
    return field.neighbours + <size_t>i * field.num_neighbours


cdef Label *add_label(Field *field, int i, int partner, float distance, float cost) noexcept nogil:
    """Offers node i a label, at a cost relative to staying unmatched. A full node keeps its cheapest.

    Returns the label for the caller to give a local map, or NULL if it was not taken.
    """
    cdef int count = field.graph.num_labels[i], slot = count, other
    cdef Label *labels = labels_at(field, i)
    cdef float *costs = beliefs_at(&field.graph, i)
    for other in range(count):
        if labels[other].partner == partner:
            slot = other
    if slot == field.graph.max_labels:
        slot = 0
        for other in range(1, count):
            if costs[other] > costs[slot]:
                slot = other
    if slot == count:
        field.graph.num_labels[i] += 1
    elif cost >= costs[slot]:
        return NULL
    costs[slot], labels[slot].partner, labels[slot].distance = cost, partner, distance
    place(field.candidates, &labels[slot].link, i, partner)
    return &labels[slot]


cdef void list_anchors(Field *field, int i, const Packet *anchors, int lane) noexcept nogil:
    cdef int k
    for k in range(field.num_neighbours):
        neighbours_at(field, i)[k] = anchors.index[k][lane] if k < anchors.count[lane] else NONE


cdef int solve_field(Field *field, Measure measure, int max_iterations, Arena arena, Team team) except -1 nogil:
    """Joins the labelled keypoints into a graph, and finds the belief of each label."""
    cdef int i
    field.measure = measure
    for i in range(field.graph.size):
        field.is_node[i] = field.graph.num_labels[i] > 0
    select_members(&field.nodes, field.is_node)
    list_open(field)
    team.run(connect_nodes, field, field.open.count, KEYPOINTS_PER_CHUNK)
    clear_edges(&field.graph, <size_t>field.open.count * field.num_neighbours, arena)
    list_edges(field)
    reserve_costs(&field.graph, arena)
    team.run(fill_tables, field, field.graph.num_edges, EDGES_PER_CHUNK)
    cut_idle_edges(&field.graph)
    return propagate(&field.graph, max_iterations, team)


cdef inline bint decide_alone(Field *field, int i) noexcept nogil:
    """Says if the node needs no messages. Relative edges only reward, so a label that beats staying unmatched wins, or another does."""
    cdef float *costs = beliefs_at(&field.graph, i)
    cdef int slot, count = field.graph.num_labels[i]
    cdef bint is_sure = False
    if count == 1 or not field.usual_reward:
        return field.measure.relative & (count == 1) & (costs[0] < 0)
    for slot in range(count):
        is_sure |= costs[slot] < 0
    for slot in range(count):  # The others may then stand in, if a closer descriptor takes its partner.
        costs[slot] -= is_sure * field.usual_reward
    return is_sure


cdef void list_open(Field *field) noexcept nogil:
    """Only these seek neighbours. A sure node still speaks to those that take it for one."""
    cdef int n, i, count = 0
    for n in range(field.nodes.size):
        i = field.open.members[count] = field.nodes.members[n]
        field.is_open[i] = not decide_alone(field, i)
        count += field.is_open[i]
    field.open.count = count


cdef inline void add_cost(const Field *field, Edges *waiting, const Link *first, const Link *second, float *total) noexcept nogil:
    """The cost is added when the list is full, or by `settle_costs`."""
    waiting.first[waiting.count], waiting.second[waiting.count], waiting.total[waiting.count] = &first.x, &second.x, total
    waiting.count += 1
    if waiting.count == MOST_EDGES:
        settle_costs(field, waiting)


cdef inline void settle_costs(const Field *field, Edges *waiting) noexcept nogil:
    if waiting.count:
        field.candidates.loops.add_edge_costs(waiting, &field.measure)


cdef void connect_nodes(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Field *field = <Field *>context
    cdef const Link *anchor
    cdef Packet near
    cdef int first = start, lane, lanes, last, i
    cdef float x, y
    cdef Edges waiting
    waiting.count = 0
    while first < stop:
        lanes = min(PACKET, stop - first)
        for lane in range(lanes):
            i = field.open.members[first + lane]
            x, y = field.nodes.tree.x[i], field.nodes.tree.y[i]
            last = neighbours_at(field, i)[field.num_neighbours - 1] if field.fixed else NONE
            anchor = NULL if last == NONE else &field.fixed.match[last].link
            aim(&near, lane, x, y, squared(anchor.x - x, anchor.y - y) if anchor else INFINITY)
        search_packet(field.candidates.loops, &field.nodes, field.num_neighbours + 1, lanes, &near)
        for lane in range(lanes):
            connect(field, field.open.members[first + lane], &near, lane, &waiting)
        first += PACKET
    settle_costs(field, &waiting)


cdef inline void connect(Field *field, int i, Packet *near, int lane, Edges *waiting) noexcept nogil:
    """Joins node i to its K nearest among the fixed matches and the other nodes."""
    cdef int fixed = 0, taken = 0, listed = 0, k, j, slot
    cdef int *neighbours = neighbours_at(field, i)
    cdef const int *site = field.candidates.query.site
    cdef const Link *here = &labels_at(field, i).link
    cdef const Link *anchor
    for k in range(near.count[lane]):  # a keypoint at the same site is no independent witness
        near.index[listed][lane], near.squared_distance[listed][lane] = near.index[k][lane], near.squared_distance[k][lane]
        listed += site[near.index[k][lane]] != site[i]
    for k in range(field.num_neighbours):
        j = neighbours[fixed] if field.fixed else NONE
        anchor = NULL if j == NONE else &field.fixed.match[j].link
        if anchor and (taken == listed or squared(anchor.x - here.x, anchor.y - here.y) <= near.squared_distance[taken][lane]):
            for slot in range(field.graph.num_labels[i]):
                add_cost(field, waiting, anchor, &labels_at(field, i)[slot].link, beliefs_at(&field.graph, i) + slot)
            fixed += 1
        elif taken < listed:
            taken += 1
    for k in range(field.num_neighbours):
        neighbours[k] = near.index[k][lane] if k < taken else NONE


cdef void list_edges(Field *field) noexcept nogil:
    """Of two nodes that list each other, the lower owns their edge."""
    cdef int n, k, i, j, back
    cdef bint is_listed_back
    for n in range(field.open.count):
        i = field.open.members[n]
        for k in range(field.num_neighbours):
            j, is_listed_back = neighbours_at(field, i)[k], False
            if j == NONE:
                break
            for back in range(field.num_neighbours if (j < i) & field.is_open[j] else 0):
                is_listed_back |= neighbours_at(field, j)[back] == i
            if not is_listed_back:
                add_edge(&field.graph, i, j)


cdef void fill_tables(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Field *field = <Field *>context
    cdef const int *site = field.candidates.train.site
    cdef int number, row, column
    cdef float *cost
    cdef Edge *edge
    cdef const Label *first
    cdef const Label *second
    cdef Edges waiting
    waiting.count = 0
    for number in range(start, stop):
        edge = &field.graph.edges[number]
        cost = field.graph.costs + edge.start
        for row in range(field.graph.num_labels[edge.first]):
            for column in range(field.graph.num_labels[edge.second]):
                first, second, cost[0] = &labels_at(field, edge.first)[row], &labels_at(field, edge.second)[column], 0
                # Two places cannot vouch for each other by sharing a partner.
                if not field.measure.relative or site[first.partner] != site[second.partner]:
                    add_cost(field, &waiting, &first.link, &second.link, cost)
                cost += 1
    settle_costs(field, &waiting)
    for number in range(start, stop):
        edge = &field.graph.edges[number]
        if is_idle(field.graph.costs + edge.start, field.graph.num_labels[edge.first] * field.graph.num_labels[edge.second]):
            edge.first = NONE


cdef inline bint is_idle(const float *costs, int count) noexcept nogil:
    cdef int n
    for n in range(count):
        if costs[n]:
            return False
    return True


cdef void cut_idle_edges(Graph *graph) noexcept nogil:
    """An edge across a motion boundary costs nothing whatever the labels, and carries no message."""
    cdef int number, count = 0
    for number in range(graph.num_edges):
        graph.edges[count] = graph.edges[number]
        count += graph.edges[count].first != NONE
    graph.num_edges = count


cdef Batch accept_labels(Field *field, Matches *matches, int round) noexcept nogil:
    """Gives each node its label of least belief; one that loses its partner takes its next best.

    Empties the field. Returns the new matches, in a list that lasts until the field is solved again.
    """
    cdef Batch fresh = Batch(0, field.nodes.members)
    cdef int n, i, slot, loser
    cdef float least
    cdef const Label *label
    cdef const Label *best
    matches.clock += 1
    for n in range(field.nodes.size):
        i = field.nodes.members[n]
        while i != NONE and field.is_node[i]:
            best, least = NULL, 0
            for slot in range(field.graph.num_labels[i]):
                label = &labels_at(field, i)[slot]
                if beliefs_at(&field.graph, i)[slot] < least and can_take(matches, label.partner, label.distance):
                    best, least = label, beliefs_at(&field.graph, i)[slot]
            if not best:
                break
            loser = matches.owner[best.partner] if matches.one_to_one else NONE
            claim(matches, i, best.partner)
            record(matches, i, &best.link, best.distance, round)
            matches.match[i].confidence = <float>1 - expf(least)
            matches.last_round = max(matches.last_round, round)
            i = loser
    for n in range(field.nodes.size):
        i = fresh.members[fresh.count] = field.nodes.members[n]
        field.graph.num_labels[i] = 0
        fresh.count += matches.partner[i] != NONE
    return fresh
