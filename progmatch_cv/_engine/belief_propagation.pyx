"""Min-sum belief propagation on a field in which every node may also stay unmatched.

An edge costs nothing when either end is unmatched. So that label needs no storage: costs, messages
and beliefs are all kept relative to it, and a label beats it when its belief is below zero.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabsf

import numpy as np

cdef enum:
    MAX_LABELS = 256  # a node's beliefs are copied to the stack

LABEL_LIMIT = MAX_LABELS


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


cdef inline void hope(const float *table, int rows, int columns, float *row_beliefs, float *to_rows,
                      float *column_beliefs, float *to_columns) noexcept nogil:
    """Starts an edge's messages at the most that it can give.

    From zero, a group that is worth matching only as a whole would never leave the unmatched label.
    """
    cdef int row, column
    for row in range(rows):
        for column in range(columns):
            to_rows[row] = min(to_rows[row], table[row * columns + column])
            to_columns[column] = min(to_columns[column], table[row * columns + column])
        row_beliefs[row] += to_rows[row]
    for column in range(columns):
        column_beliefs[column] += to_columns[column]


def propagate(float[:, ::1] beliefs, const int[::1] num_labels, const int[:, ::1] edges,
              const Py_ssize_t[::1] table_start, const float[::1] tables, int max_iterations, float tolerance):
    """Turns unary costs into beliefs, in place. Returns the number of iterations.

    The table of edge (i, j) has a row for each label of i and a column for each label of j.
    """
    cdef int num_edges = edges.shape[0], iteration = 0, step, edge, i, j, rows, columns
    cdef float[:, :, ::1] messages = np.zeros((num_edges, 2, beliefs.shape[1]), np.float32)
    # An edge is passed over when neither end has changed since the previous iteration began.
    cdef int[::1] changed_in = np.zeros(beliefs.shape[0], np.intc)
    cdef bint changed = num_edges > 0
    cdef const float *table
    with nogil:
        for edge in range(num_edges):
            i, j = edges[edge, 0], edges[edge, 1]
            hope(&tables[table_start[edge]], num_labels[i], num_labels[j],
                 &beliefs[i, 0], &messages[edge, 0, 0], &beliefs[j, 0], &messages[edge, 1, 0])
    while changed and iteration < max_iterations:
        iteration, changed = iteration + 1, False
        with nogil:
            for step in range(num_edges):
                edge = step if iteration % 2 else num_edges - 1 - step  # news crosses the image both ways
                i, j = edges[edge, 0], edges[edge, 1]
                if max(changed_in[i], changed_in[j]) < iteration - 1:
                    continue
                rows, columns, table = num_labels[i], num_labels[j], &tables[table_start[edge]]
                if send(&beliefs[i, 0], &messages[edge, 0, 0], rows, table, columns, 1,
                        &beliefs[j, 0], &messages[edge, 1, 0], columns) > tolerance:
                    changed_in[j], changed = iteration, True
                if send(&beliefs[j, 0], &messages[edge, 1, 0], columns, table, 1, columns,
                        &beliefs[i, 0], &messages[edge, 0, 0], rows) > tolerance:
                    changed_in[i], changed = iteration, True
        PyErr_CheckSignals()
    return iteration
