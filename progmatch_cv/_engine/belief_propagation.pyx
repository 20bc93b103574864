"""Min-sum belief propagation on a field in which every node may also stay unmatched.

An edge costs nothing when either end is unmatched. So that label needs no storage: costs, messages
and beliefs are all kept relative to it, and a label beats it when its belief is below zero.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabsf
from libc.string cimport memset

import numpy as np

assert sizeof(Edge) <= 4 * EDGE_WORDS

cdef enum:
    MAX_LABELS = 64  # a node's beliefs are copied to the stack
    # Looking for Ctrl-C takes the GIL, so small fields look seldom.
    COSTS_WORTH_INTERRUPTING = 1 << 19
    SWEEPS_WORTH_INTERRUPTING = 32

# Messages that move less than this have converged: a five-hundredth of the cost of staying unmatched.
cdef float TOLERANCE = 1e-3


cdef inline float send(const float *source_beliefs, const float *incoming, int num_sources,
                       const float *table, int source_step, int target_step,
                       float *target_beliefs, float *message, int num_targets) noexcept nogil:
    """Updates one message and its target's beliefs. Returns the largest change."""
    cdef float without_target[MAX_LABELS]
    cdef float if_unmatched = 0, least, change = 0
    cdef int source, target
    for source in range(num_sources):
        without_target[source] = source_beliefs[source] - incoming[source]
        if_unmatched = min(if_unmatched, without_target[source])
    for target in range(num_targets):
        least = 0
        for source in range(num_sources):
            least = min(least, without_target[source] + table[source * source_step + target * target_step])
        least -= if_unmatched
        change = max(change, fabsf(least - message[target]))
        target_beliefs[target] += least - message[target]
        message[target] = least
    return change


cdef inline void hope(float *table, int rows, int columns, float *row_beliefs, float *column_beliefs) noexcept nogil:
    """Starts an edge's messages at the most that it can give.

    From zero, a group that is worth matching only as a whole would never leave the unmatched label.
    """
    cdef float *to_rows = table + rows * columns
    cdef float *to_columns = to_rows + rows
    cdef int row, column
    cdef float least
    for row in range(rows):
        least = 0
        for column in range(columns):
            least = min(least, table[row * columns + column])
        to_rows[row] = least
        row_beliefs[row] += least
    for column in range(columns):
        least = 0
        for row in range(rows):
            least = min(least, table[row * columns + column])
        to_columns[column] = least
        column_beliefs[column] += least


@cython.final
cdef class Graph:
    """Nodes with unary costs in `beliefs`, and edges with a table of costs each. It is refilled each round."""

    def __init__(self, int size, int max_labels):
        assert max_labels <= MAX_LABELS
        self.beliefs = np.empty((size, max_labels), np.float32)
        self.num_labels, self.changed_in = np.zeros(size, np.intc), np.empty(size, np.intc)
        self.edges, self.costs = None, None

    cdef int clear_edges(self, int most) except -1:
        self.num_edges = self.num_costs = 0
        if self.edges is None or self.edges.shape[0] < most:
            self.edges = np.empty((most, EDGE_WORDS), np.intc)
        return 0

    cdef int reserve_costs(self) except -1:
        if self.costs is None or self.costs.shape[0] < self.num_costs:
            self.costs = np.empty(self.num_costs, np.float32)
        return 0

    cdef int propagate(self, int max_iterations) except -1:
        """Turns the unary costs into beliefs, in place."""
        cdef int number, iteration = 0
        cdef bint changed = self.num_edges > 0
        cdef const Edge *edge
        with nogil:
            memset(&self.changed_in[0], 0, self.changed_in.shape[0] * sizeof(int))
            for number in range(self.num_edges):
                edge = self.edge(number)
                hope(&self.costs[edge.start], self.num_labels[edge.first], self.num_labels[edge.second],
                     &self.beliefs[edge.first, 0], &self.beliefs[edge.second, 0])
            while changed and iteration < max_iterations:
                iteration += 1
                changed = self.sweep(iteration)
                if self.num_costs > COSTS_WORTH_INTERRUPTING or iteration % SWEEPS_WORTH_INTERRUPTING == 0:
                    with gil:
                        PyErr_CheckSignals()
        return 0

    cdef bint sweep(self, int iteration) noexcept nogil:
        """Sends both messages of each edge that has news at either end. Says whether any moved."""
        cdef int step, i, j, rows, columns
        cdef bint changed = False
        cdef const Edge *edge
        cdef float *table
        cdef float *to_first
        for step in range(self.num_edges):
            edge = self.edge(step if iteration % 2 else self.num_edges - 1 - step)  # news crosses both ways
            i, j = edge.first, edge.second
            if max(self.changed_in[i], self.changed_in[j]) < iteration - 1:
                continue
            rows, columns, table = self.num_labels[i], self.num_labels[j], &self.costs[edge.start]
            to_first = table + rows * columns
            if send(&self.beliefs[i, 0], to_first, rows, table, columns, 1,
                    &self.beliefs[j, 0], to_first + rows, columns) > TOLERANCE:
                self.changed_in[j], changed = iteration, True
            if send(&self.beliefs[j, 0], to_first + rows, columns, table, 1, columns,
                    &self.beliefs[i, 0], to_first, rows) > TOLERANCE:
                self.changed_in[i], changed = iteration, True
        return changed


def beliefs_of(unary, tables, int max_iterations):
    """Solves a field given as arrays, for tests: a cost vector for each node, and a table for each (i, j)."""
    cdef Graph graph = Graph(len(unary), max(map(len, unary)))
    cdef int node
    beliefs = np.asarray(graph.beliefs)
    for node, costs in enumerate(unary):
        graph.num_labels[node], beliefs[node, :len(costs)] = len(costs), costs
    graph.clear_edges(len(tables))
    for first, second in tables:
        graph.add_edge(first, second)
    graph.reserve_costs()
    for number, table in enumerate(tables.values()):
        np.asarray(graph.costs)[graph.edge(number).start:][:table.size] = table.ravel()
    graph.propagate(max_iterations)
    return [beliefs[node, :len(costs)] for node, costs in enumerate(unary)]
