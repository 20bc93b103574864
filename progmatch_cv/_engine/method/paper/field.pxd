from libc.stdint cimport uint8_t

from ...geometry.neighbours cimport Subset
from ...geometry.packets cimport Packet
from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from .belief_propagation cimport Graph
from .candidates cimport Candidates
from .matches cimport Batch, Matches
from .transfer cimport Link, Measure

cdef struct Label:
    Link link
    int partner
    float distance

cdef struct Field:
    const Candidates *candidates
    const Matches *fixed
    Measure measure
    int num_neighbours
    float usual_reward  # If it is not 0, it stands in for the messages to a node that is sure to be matched.
    uint8_t *is_node
    uint8_t *is_open
    Batch open  # the nodes whose label messages may yet decide
    Subset nodes
    Graph graph
    Label *labels
    int *neighbours

cdef int start_field(Field *field, const Candidates *candidates, const Matches *fixed, int max_labels, int num_neighbours,
                     Arena arena) except -1 nogil
cdef Label *add_label(Field *field, int i, int partner, float distance, float cost) noexcept nogil
cdef void list_anchors(Field *field, int i, const Packet *anchors, int lane) noexcept nogil
cdef int solve_field(Field *field, Measure measure, int max_iterations, Arena arena, Team team) except -1 nogil
cdef Batch accept_labels(Field *field, Matches *matches, int round) noexcept nogil
