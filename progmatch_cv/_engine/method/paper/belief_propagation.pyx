"""Min-sum belief propagation on a field in which every node may also stay unmatched.

An edge costs nothing when either end is unmatched. So that label needs no storage: costs, messages
and beliefs are all kept relative to it, and a label beats it when its belief is below zero.
"""

from libc.math cimport fabsf
from libc.string cimport memset

cdef enum:
    MAX_LABELS = 64  # a node's beliefs are copied to the stack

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


cdef int start_graph(Graph *graph, int size, int max_labels, Arena arena) except -1 nogil:
    memset(graph, 0, sizeof(Graph))
    graph.size, graph.max_labels = size, max_labels
    graph.beliefs = <float *>arena.take(size, max_labels * sizeof(float))
    graph.num_labels, graph.changed_in = <int *>arena.filled(size, sizeof(int), 0), <int *>arena.take(size, sizeof(int))
    return 0


cdef int clear_edges(Graph *graph, size_t most, Arena arena) except -1 nogil:
    graph.num_edges = graph.num_costs = 0
    if graph.edge_room < most:
        graph.edge_room = max(most, 2 * graph.edge_room)
        graph.edges = <Edge *>arena.take(graph.edge_room, sizeof(Edge))
    return 0


cdef int reserve_costs(Graph *graph, Arena arena) except -1 nogil:
    if graph.cost_room < graph.num_costs:
        graph.cost_room = max(graph.num_costs, 2 * graph.cost_room)
        graph.costs = <float *>arena.take(graph.cost_room, sizeof(float))
    return 0


cdef int propagate(Graph *graph, int max_iterations, Team team) except -1 nogil:
    """Turns the unary costs into beliefs, in place."""
    cdef int number, rows, columns, iteration = 0
    cdef bint changed = graph.num_edges > 0
    cdef const Edge *edge
    memset(graph.changed_in, 0, graph.size * sizeof(int))
    for number in range(graph.num_edges):
        edge = &graph.edges[number]
        rows, columns = graph.num_labels[edge.first], graph.num_labels[edge.second]
        if rows * columns == 1:
            hope(graph.costs + edge.start, 1, 1, beliefs_at(graph, edge.first), beliefs_at(graph, edge.second))
        else:
            hope(graph.costs + edge.start, rows, columns, beliefs_at(graph, edge.first), beliefs_at(graph, edge.second))
    while changed and iteration < max_iterations:
        iteration += 1
        changed = sweep(graph, iteration)
        team.heed_interrupts()
    return 0


cdef bint sweep(Graph *graph, int iteration) noexcept nogil:
    """Sends both messages of each edge that has news at either end. Says whether any moved."""
    cdef int step, rows, columns
    cdef bint changed = False
    cdef const Edge *edge
    for step in range(graph.num_edges):
        edge = &graph.edges[step if iteration % 2 else graph.num_edges - 1 - step]  # news crosses both ways
        if max(graph.changed_in[edge.first], graph.changed_in[edge.second]) < iteration - 1:
            continue
        rows, columns = graph.num_labels[edge.first], graph.num_labels[edge.second]
        if rows * columns == 1:  # most edges; with constant sizes, the loops vanish
            changed |= exchange(graph, edge, 1, 1, iteration)
        else:
            changed |= exchange(graph, edge, rows, columns, iteration)
    return changed


cdef inline bint exchange(Graph *graph, const Edge *edge, int rows, int columns, int iteration) noexcept nogil:
    cdef int i = edge.first, j = edge.second
    cdef float *table = graph.costs + edge.start
    cdef float *to_first = table + rows * columns
    cdef bint there = send(beliefs_at(graph, i), to_first, rows, table, columns, 1, beliefs_at(graph, j), to_first + rows, columns) > TOLERANCE
    cdef bint back = send(beliefs_at(graph, j), to_first + rows, columns, table, 1, columns, beliefs_at(graph, i), to_first, rows) > TOLERANCE
    graph.changed_in[j], graph.changed_in[i] = max(graph.changed_in[j], there * iteration), max(graph.changed_in[i], back * iteration)
    return there | back


def beliefs_of(unary, tables, int max_iterations):
    """Solves a field given as arrays, for tests: a cost vector for each node, and a table for each (i, j)."""
    cdef Arena arena = Arena(0)
    cdef Graph graph
    start_graph(&graph, len(unary), max(map(len, unary)), arena)
    for node, costs in enumerate(unary):
        graph.num_labels[node] = len(costs)
        for label, cost in enumerate(costs):
            beliefs_at(&graph, node)[label] = cost
    clear_edges(&graph, len(tables), arena)
    for first, second in tables:
        add_edge(&graph, first, second)
    reserve_costs(&graph, arena)
    for number, table in enumerate(tables.values()):
        for entry, cost in enumerate(table.flat):
            graph.costs[graph.edges[number].start + entry] = cost
    propagate(&graph, max_iterations, Team(1))
    return [[beliefs_at(&graph, node)[label] for label in range(len(costs))] for node, costs in enumerate(unary)]
