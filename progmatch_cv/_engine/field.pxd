cimport cython
from libc.stdint cimport uint8_t

from .belief_propagation cimport Graph
from .matching cimport Matching
from .neighbours cimport Nearest, Subset
from .transfer cimport Link, Measure

cdef struct Label:
    Link link
    int partner
    float distance

cdef enum:
    LABEL_WORDS = 14  # sizeof(Label) / 4

@cython.final
cdef class Field:
    cdef Matching matching
    cdef Measure measure
    cdef bint anchors_listed
    cdef int max_labels, num_neighbours
    cdef uint8_t[::1] is_node
    cdef Subset nodes
    cdef Graph graph
    cdef float[:, :, ::1] labels
    cdef int[:, ::1] neighbours

    cdef Label *add_label(self, int i, int partner, float distance, float cost) noexcept nogil
    cdef void list_anchors(self, int i, const Nearest *anchors) noexcept nogil
    cdef void connect(self, int i) noexcept nogil
    cdef bint owns_edge(self, int i, int j) noexcept nogil
    cdef void list_edges(self) noexcept nogil
    cdef void fill_table(self, int number) noexcept nogil
    cdef void cut_idle_edges(self) noexcept nogil
    cdef int best_free_label(self, int i) noexcept nogil
    cdef void accept(self) noexcept nogil

    cdef inline Label *label(self, int i, int slot) noexcept nogil:
        return <Label *>&self.labels[i, slot, 0]
