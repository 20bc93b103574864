from ...hardware.arena cimport Arena
from ...hardware.team cimport Team

cdef struct Edge:
    int first, second
    # Where its costs start. They have a row for each label of the first node and a column for each
    # of the second. The messages to the first and to the second follow them.
    size_t start

cdef struct Graph:  # nodes with unary costs in `beliefs`, and edges with a table each. It is refilled each round
    int size, max_labels, num_edges
    size_t num_costs, edge_room, cost_room
    float *beliefs
    int *num_labels
    int *changed_in
    Edge *edges
    float *costs

cdef int start_graph(Graph *graph, int size, int max_labels, Arena arena) except -1 nogil
cdef int clear_edges(Graph *graph, size_t most, Arena arena) except -1 nogil
cdef int reserve_costs(Graph *graph, Arena arena) except -1 nogil
cdef int propagate(Graph *graph, int max_iterations, Team team) except -1 nogil


cdef inline float *beliefs_at(const Graph *graph, int node) noexcept nogil:
    return graph.beliefs + <size_t>node * graph.max_labels


cdef inline void add_edge(Graph *graph, int first, int second) noexcept nogil:
    cdef int rows = graph.num_labels[first], columns = graph.num_labels[second]
    graph.edges[graph.num_edges] = Edge(first, second, graph.num_costs)
    graph.num_edges += 1
    graph.num_costs += rows * columns + rows + columns
