"""One round's Markov random field: its nodes and labels, its K-nearest-neighbour graph, its solution.

Seed selection or growth fills in the labels; `solve` does the rest. Matches of earlier rounds are
fixed, so their messages are constants and go straight into the unary costs.
"""

cimport cython
from libc.math cimport INFINITY, expf

from .belief_propagation cimport Edge
from .matching cimport NONE, Match
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport edge_cost, squared

import numpy as np

assert sizeof(Label) == 4 * LABEL_WORDS

cdef enum:
    EDGES_PER_CHUNK = 512  # about the work of a chunk of keypoints


@cython.final
cdef class Field:
    """With no `floor`, an edge costs `weight` times the paper's transfer error.

    With one, the error is relative to floor^2 + (slack * distance)^2, and an edge earns up to `weight`
    as it falls below 1. Neighbours that move differently then cost each other nothing.
    """

    def __init__(self, Matching matching, int max_labels, int num_neighbours, float weight, float floor=0,
                 float slack=0):
        cdef int size = matching.query.size
        self.matching, self.measure = matching, Measure(floor > 0, floor * floor, slack * slack, weight)
        self.max_labels, self.num_neighbours = max_labels, num_neighbours
        self.is_node = np.empty(size, np.uint8)
        self.nodes = Subset(matching.query.tree)
        self.graph = Graph(size, max_labels)
        self.labels = np.empty((size, max_labels, LABEL_WORDS), np.float32)
        self.neighbours = np.empty((size, num_neighbours), np.intc)

    cdef Label *add_label(self, int i, int partner, float distance, float cost) noexcept nogil:
        """Offers node i a label, at a cost relative to staying unmatched. A full node keeps its cheapest.

        Returns the label for the caller to give a local map, or NULL if it was not taken.
        """
        cdef int slot = self.graph.num_labels[i], other
        for other in range(self.graph.num_labels[i]):
            if self.label(i, other).partner == partner:
                slot = other
        if slot == self.max_labels:
            slot = 0
            for other in range(1, self.max_labels):
                if self.graph.beliefs[i, other] > self.graph.beliefs[i, slot]:
                    slot = other
        if slot == self.graph.num_labels[i]:
            self.graph.num_labels[i] += 1
        elif cost >= self.graph.beliefs[i, slot]:
            return NULL
        cdef Label *label = self.label(i, slot)
        self.graph.beliefs[i, slot], label.partner, label.distance = cost, partner, distance
        self.matching.place(&label.link, i, partner)
        return label

    cdef void list_anchors(self, int i, const Nearest *anchors) noexcept nogil:
        """Tells node i its nearest fixed matches, which growth has already found."""
        cdef int k
        for k in range(self.num_neighbours):
            self.neighbours[i, k] = anchors.index[k] if k < anchors.count else NONE

    def solve(self, int max_iterations, Team team):
        """Chooses the labels and moves them into the matching, as its fresh matches."""
        cdef int i
        with nogil:
            for i in range(self.is_node.shape[0]):
                self.is_node[i] = self.graph.num_labels[i] > 0
            self.nodes.select(&self.is_node[0])
        team.run(connect_nodes, self, self.nodes.size, KEYPOINTS_PER_CHUNK)
        self.graph.clear_edges(self.nodes.size * self.num_neighbours)
        with nogil:
            self.list_edges()
        self.graph.reserve_costs()
        team.run(fill_tables, self, self.graph.num_edges, EDGES_PER_CHUNK)
        self.cut_idle_edges()
        self.graph.propagate(max_iterations)
        with nogil:
            self.accept()

    cdef void connect(self, int i) noexcept nogil:
        """Joins node i to its K nearest among the fixed matches and the other nodes."""
        cdef Nearest near
        cdef int fixed = 0, taken = 0, listed = 0, k, j, slot, last = self.num_neighbours - 1
        cdef const Link *here = &self.label(i, 0).link
        cdef const Link *anchor
        cdef bint has_anchors = self.anchors_listed
        cdef float radius = INFINITY
        if has_anchors and self.neighbours[i, last] != NONE:
            anchor = &self.matching.match(self.neighbours[i, last]).link
            radius = squared(anchor.x - here.x, anchor.y - here.y)
        self.nodes.find_nearest(here.x, here.y, self.num_neighbours + 1, radius, &near)
        for k in range(near.count):  # a keypoint at the same site is no independent witness
            if self.matching.query.site[near.index[k]] != self.matching.query.site[i]:
                near.index[listed], near.squared_distance[listed] = near.index[k], near.squared_distance[k]
                listed += 1
        for k in range(self.num_neighbours):
            j = self.neighbours[i, fixed] if has_anchors else NONE
            anchor = NULL if j == NONE else &self.matching.match(j).link
            if anchor and (taken == listed
                           or squared(anchor.x - here.x, anchor.y - here.y) <= near.squared_distance[taken]):
                for slot in range(self.graph.num_labels[i]):
                    self.graph.beliefs[i, slot] += edge_cost(anchor, &self.label(i, slot).link, &self.measure)
                fixed += 1
            elif taken < listed:
                taken += 1
        for k in range(self.num_neighbours):
            self.neighbours[i, k] = near.index[k] if k < taken else NONE

    cdef inline bint owns_edge(self, int i, int j) noexcept nogil:
        """Of two nodes that list each other, the lower owns their edge."""
        cdef int k, listed_back = 0
        if i < j:
            return True
        for k in range(self.num_neighbours):
            listed_back |= self.neighbours[j, k] == i
        return not listed_back

    cdef void list_edges(self) noexcept nogil:
        cdef int n, k, i, j
        for n in range(self.nodes.size):
            i = self.nodes.members[n]
            for k in range(self.num_neighbours):
                j = self.neighbours[i, k]
                if j == NONE:
                    break
                if self.owns_edge(i, j):
                    self.graph.add_edge(i, j)

    cdef void fill_table(self, int number) noexcept nogil:
        cdef Edge *edge = self.graph.edge(number)
        cdef Py_ssize_t entry = edge.start
        cdef int row, column
        cdef bint idle = True
        cdef float cost
        cdef const Label *first
        cdef const Label *second
        for row in range(self.graph.num_labels[edge.first]):
            for column in range(self.graph.num_labels[edge.second]):
                first, second = self.label(edge.first, row), self.label(edge.second, column)
                cost = edge_cost(&first.link, &second.link, &self.measure)
                if self.measure.relative and self.matching.train.site[first.partner] == self.matching.train.site[second.partner]:
                    cost = 0  # two places cannot vouch for each other by sharing a partner
                self.graph.costs[entry] = cost
                idle &= cost == 0
                entry += 1
        if idle:
            edge.first = NONE

    cdef void cut_idle_edges(self) noexcept nogil:
        """An edge across a motion boundary costs nothing whatever the labels, and carries no message."""
        cdef int number, count = 0
        for number in range(self.graph.num_edges):
            self.graph.edge(count)[0] = self.graph.edge(number)[0]
            count += self.graph.edge(count).first != NONE
        self.graph.num_edges = count

    cdef int best_free_label(self, int i) noexcept nogil:
        cdef int best = NONE, slot
        cdef float least = 0
        for slot in range(self.graph.num_labels[i]):
            if self.graph.beliefs[i, slot] < least and self.matching.can_take(self.label(i, slot).partner, self.label(i, slot).distance):
                best, least = slot, self.graph.beliefs[i, slot]
        return best

    cdef void accept(self) noexcept nogil:
        """Gives each node its label of least belief. A node that loses its partner takes its next best."""
        cdef int count = 0, n, i, slot, loser
        cdef const Label *label
        self.matching.num_fields += 1
        for n in range(self.nodes.size):
            i = self.nodes.members[n]
            while i != NONE and self.is_node[i]:
                slot = self.best_free_label(i)
                if slot == NONE:
                    break
                label = self.label(i, slot)
                loser = self.matching.owner[label.partner] if self.matching.one_to_one else NONE
                self.matching.claim(i, label.partner)
                self.matching.match(i)[0] = Match(label.link, label.distance, <float>1 - expf(self.graph.beliefs[i, slot]),
                                                  self.matching.round, self.matching.num_fields, 0, 0)
                i = loser
        for n in range(self.nodes.size):
            i = self.matching.fresh[count] = self.nodes.members[n]
            self.graph.num_labels[i] = 0
            count += self.matching.partner[i] != NONE
        self.matching.num_fresh = count


cdef void connect_nodes(void *field, int start, int stop, int worker) noexcept nogil:
    cdef int n
    for n in range(start, stop):
        (<Field>field).connect((<Field>field).nodes.members[n])


cdef void fill_tables(void *field, int start, int stop, int worker) noexcept nogil:
    cdef int edge
    for edge in range(start, stop):
        (<Field>field).fill_table(edge)
