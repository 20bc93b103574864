from libc.stdint cimport uint8_t

from ..hardware.arena cimport Arena
from .packets cimport MAX_NEIGHBOURS, Loops, Node, Packet

cdef struct Nearest:
    int count
    int index[MAX_NEIGHBOURS]
    float squared_distance[MAX_NEIGHBOURS]

cdef struct Tree:
    int size, num_leaves
    bint is_exact  # its searches do not round distances, which is slower
    float *x
    float *y
    int *row  # the input row of each point in tree order
    int *index_of  # and the inverse
    int *leaf_start
    int *spare

cdef struct Subset:  # some of a tree's points. Node 1 is the root, and node n has children 2n and 2n + 1
    const Tree *tree
    int size
    int *members
    float *x
    float *y
    Node *nodes

cdef int start_tree(Tree *tree, int size, bint is_exact, Arena arena) except -1 nogil
cdef void build_tree(Tree *tree, const float *x, const float *y, const float *tie_breaker) noexcept nogil
cdef int start_subset(Subset *subset, const Tree *tree, Arena arena) except -1 nogil
cdef void select_members(Subset *subset, const uint8_t *is_member) noexcept nogil
cdef void find_nearest(const Subset *subset, float x, float y, int k, float squared_radius, Nearest *found) noexcept nogil
cdef const Loops *choose_loops(bint has_avx2) noexcept nogil
cdef void search_packet(const Loops *loops, const Subset *subset, int k, int lanes, Packet *packet) noexcept nogil
cdef void group_close(const Subset *everything, float squared_radius, int *leader) noexcept nogil
