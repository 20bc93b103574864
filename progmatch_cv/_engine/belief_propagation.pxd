cimport cython

cdef struct Edge:
    int first, second
    # Where its costs start. They have a row for each label of the first node and a column for each
    # of the second. The messages to the first and to the second follow them.
    Py_ssize_t start

cdef enum:
    EDGE_WORDS = 4  # sizeof(Edge) / 4

@cython.final
cdef class Graph:
    cdef float[:, ::1] beliefs
    cdef int[::1] num_labels, changed_in
    cdef int[:, ::1] edges
    cdef float[::1] costs
    cdef int num_edges
    cdef Py_ssize_t num_costs

    cdef int clear_edges(self, int most) except -1
    cdef int reserve_costs(self) except -1
    cdef int propagate(self, int max_iterations) except -1
    cdef bint sweep(self, int iteration) noexcept nogil

    cdef inline Edge *edge(self, int number) noexcept nogil:
        return <Edge *>&self.edges[number, 0]

    cdef inline void add_edge(self, int first, int second) noexcept nogil:
        cdef int rows = self.num_labels[first], columns = self.num_labels[second]
        self.edge(self.num_edges)[0] = Edge(first, second, self.num_costs)
        self.num_edges += 1
        self.num_costs += rows * columns + rows + columns
