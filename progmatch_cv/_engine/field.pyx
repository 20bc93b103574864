"""One round's Markov random field: its nodes and labels, its K-nearest-neighbour graph, its solution.

Seed selection or growth fills in the labels; `solve` does the rest. Matches of earlier rounds are
fixed, so their messages are constants and go straight into the unary costs.
"""

cimport cython
from libc.math cimport INFINITY

from .matching cimport NONE, Match
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport edge_cost, squared

import numpy as np

from .belief_propagation import propagate

assert sizeof(Label) == 4 * LABEL_WORDS

cdef enum:
    EDGES_PER_CHUNK = 512  # about the work of a chunk of keypoints


@cython.final
cdef class Field:
    def __init__(self, Matching matching, int max_labels, int num_neighbours, Measure measure):
        cdef int size = matching.query.size
        self.matching, self.measure = matching, measure
        self.max_labels, self.num_neighbours = max_labels, num_neighbours
        self.is_node = np.zeros(size, np.uint8)
        self.nodes = Subset(matching.query.tree)
        self.num_labels = np.zeros(size, np.intc)
        self.labels = np.empty((size, max_labels, LABEL_WORDS), np.float32)
        self.beliefs = np.empty((size, max_labels), np.float32)
        self.neighbours = np.empty((size, num_neighbours), np.intc)

    def set_floor(self, float floor):
        self.measure.floor = floor

    cdef Label *add_label(self, int i, int partner, float distance, float cost) noexcept nogil:
        """Offers node i a label, at a cost relative to staying unmatched. A full node keeps its cheapest.

        Returns the label for the caller to give a local map, or NULL if it was not taken.
        """
        cdef int slot = self.num_labels[i], other
        for other in range(self.num_labels[i]):
            if self.label(i, other).partner == partner:
                slot = other
        if slot == self.max_labels:
            slot = 0
            for other in range(1, self.max_labels):
                if self.beliefs[i, other] > self.beliefs[i, slot]:
                    slot = other
        if slot == self.num_labels[i]:
            self.num_labels[i] += 1
        elif cost >= self.beliefs[i, slot]:
            return NULL
        cdef Label *label = self.label(i, slot)
        self.beliefs[i, slot], label.partner, label.distance = cost, partner, distance
        self.matching.place(&label.link, i, partner)
        return label

    cdef void list_anchors(self, int i, const Nearest *anchors) noexcept nogil:
        """Tells node i its nearest fixed matches, which growth has already found."""
        cdef int k
        for k in range(self.num_neighbours):
            self.neighbours[i, k] = anchors.index[k] if k < anchors.count else NONE

    def solve(self, int max_iterations, float tolerance, Team team):
        """Chooses the labels, moves them into the matching, and returns the keypoints newly matched."""
        cdef int i
        for i in range(self.is_node.shape[0]):
            self.is_node[i] = self.num_labels[i] > 0
        self.nodes.select(&self.is_node[0])
        if self.nodes.size:
            team.run(connect_nodes, self, self.nodes.size, KEYPOINTS_PER_CHUNK)
            self._list_edges()
            team.run(fill_tables, self, self.num_edges, EDGES_PER_CHUNK)
            self._cut_idle_edges()
            propagate(self.beliefs, self.num_labels, self.edges[:self.num_edges], self.table_start, self.tables,
                      max_iterations, tolerance)
        return self._accept()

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
                for slot in range(self.num_labels[i]):
                    self.beliefs[i, slot] += edge_cost(anchor, &self.label(i, slot).link, &self.measure)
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

    def _list_edges(self):
        cdef int most = self.nodes.size * self.num_neighbours, count = 0, n, k, i, j
        cdef Py_ssize_t entries = 0
        self.edges = np.empty((most, 2), np.intc)
        self.table_start = np.empty(most, np.intp)
        with nogil:
            for n in range(self.nodes.size):
                i = self.nodes.members[n]
                for k in range(self.num_neighbours):
                    j = self.neighbours[i, k]
                    if j == NONE:
                        break
                    if self.owns_edge(i, j):
                        self.edges[count, 0], self.edges[count, 1], self.table_start[count] = i, j, entries
                        entries += self.num_labels[i] * self.num_labels[j]
                        count += 1
        self.num_edges = count
        self.tables = np.empty(entries, np.float32)

    cdef void fill_table(self, int edge) noexcept nogil:
        cdef int i = self.edges[edge, 0], j = self.edges[edge, 1], row, column
        cdef Py_ssize_t entry = self.table_start[edge]
        cdef bint idle = True
        cdef const Label *first
        cdef const Label *second
        for row in range(self.num_labels[i]):
            for column in range(self.num_labels[j]):
                first, second = self.label(i, row), self.label(j, column)
                if self.measure.relative and self.matching.train.site[first.partner] == self.matching.train.site[second.partner]:
                    self.tables[entry] = 0  # two places cannot vouch for each other by sharing a partner
                else:
                    self.tables[entry] = edge_cost(&first.link, &second.link, &self.measure)
                idle &= self.tables[entry] == 0
                entry += 1
        if idle:
            self.edges[edge, 0] = NONE

    def _cut_idle_edges(self):
        """An edge across a motion boundary costs nothing whatever the labels, and carries no message."""
        cdef int edge, count = 0
        for edge in range(self.num_edges):
            self.edges[count, 0], self.edges[count, 1] = self.edges[edge, 0], self.edges[edge, 1]
            self.table_start[count] = self.table_start[edge]
            count += self.edges[count, 0] != NONE
        self.num_edges = count

    cdef inline bint is_free(self, int i, const Label *label) noexcept nogil:
        return self.matching.can_take(label.partner, label.distance)

    cdef int best_free_label(self, int i) noexcept nogil:
        cdef int best = NONE, slot
        cdef float least = 0
        for slot in range(self.num_labels[i]):
            if self.beliefs[i, slot] < least and self.is_free(i, self.label(i, slot)):
                best, least = slot, self.beliefs[i, slot]
        return best

    def _accept(self):
        """Gives each node its label of least belief. A node that loses its partner takes its next best."""
        accepted = np.empty(self.nodes.size, np.intc)
        cdef int[::1] listed = accepted
        cdef int count = 0, n, i, slot, loser
        cdef const Label *label
        cdef Match *match
        with nogil:
            for n in range(self.nodes.size):
                i = self.nodes.members[n]
                while i != NONE and self.is_node[i]:
                    slot = self.best_free_label(i)
                    if slot == NONE:
                        break
                    label, match = self.label(i, slot), self.matching.match(i)
                    loser = self.matching.owner[label.partner] if self.matching.one_to_one else NONE
                    self.matching.claim(i, label.partner)
                    match[0] = Match(label.link, label.distance, self.beliefs[i, slot], self.matching.round, 0, 0, 0, 0, 0, 0)
                    if loser != NONE:
                        self.matching.reach[loser] = INFINITY
                    i = loser
            for n in range(self.nodes.size):
                i = listed[count] = self.nodes.members[n]
                self.num_labels[i] = 0
                count += self.matching.partner[i] != NONE
        return accepted[:count]


cdef void connect_nodes(void *field, int start, int stop, int worker) noexcept nogil:
    cdef int n
    for n in range(start, stop):
        (<Field>field).connect((<Field>field).nodes.members[n])


cdef void fill_tables(void *field, int start, int stop, int worker) noexcept nogil:
    cdef int edge
    for edge in range(start, stop):
        (<Field>field).fill_table(edge)
