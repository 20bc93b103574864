"""Spatial neighbours: a k-d tree of an image's keypoints, and searches of any subset of them.

The tree splits at medians, so clusters and lines cost no more than scattered points. It is built
once; a subset only refits its boxes. The engine numbers keypoints in the tree's order, which keeps
neighbours close in memory.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from .packets cimport PACKET, SCAN_SIZE, Points, aim
from .sorting cimport sort_by, sort_spread

cdef extern from "packets.h" nogil:
    const Loops *pm_choose_packets(int has_avx2)

cdef extern from "platform.h" nogil:
    int pm_lowest_bit(uint64_t bits)

cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN

cdef enum:
    LEAF_SIZE = 8  # their flags fit one word
    MOST_PACKED = 1 << 17  # with more points, their numbers leave too few bits for a distance
    MAX_DEPTH = 32
    SHORT_RUN = 48  # Up to this length, sorting by insertion is faster than by bytes.
    # Added to a key's high word, so that a zero distance does not make a slow denormal number.
    KEY_BIAS = 1 << 20

cdef union Single:
    float value
    uint32_t bits

cdef union Double:
    double value
    uint64_t bits


cdef inline double make_key(float squared_distance, int index) noexcept nogil:
    """Distance above index in one double, so that min and max instructions sort both."""
    cdef Single distance
    cdef Double key
    distance.value = squared_distance
    key.bits = <uint64_t>(distance.bits + KEY_BIAS) << 32 | <uint32_t>index
    return key.value


cdef inline float distance_in(double value) noexcept nogil:
    cdef Single distance
    cdef Double key
    key.value = value
    distance.bits = <uint32_t>(key.bits >> 32) - KEY_BIAS
    return distance.value


cdef inline int index_in(double value) noexcept nogil:
    cdef Double key
    key.value = value
    return <int><uint32_t>key.bits


cdef int start_tree(Tree *tree, int size, bint is_exact, Arena arena) except -1 nogil:
    tree.size, tree.num_leaves, tree.is_exact = size, 1, is_exact
    while tree.num_leaves * LEAF_SIZE < size:
        tree.num_leaves *= 2
    tree.x, tree.y = <float *>arena.take(size, sizeof(float)), <float *>arena.take(size, sizeof(float))
    tree.row, tree.index_of = <int *>arena.take(size, sizeof(int)), <int *>arena.take(size, sizeof(int))
    tree.leaf_start, tree.spare = <int *>arena.take(tree.num_leaves + 1, sizeof(int)), <int *>arena.take(size, sizeof(int))
    return 0


cdef inline void partition(int *rows, Py_ssize_t count, const int *rank, int pivot, int *spare) noexcept nogil:
    """Moves the rows that rank below the pivot to the front. Both parts keep their order."""
    cdef Py_ssize_t n, low = 0
    cdef int row
    for n in range(count):  # each row is written to both sides, as a branch would be mispredicted
        row = rows[n]
        rows[low] = spare[n - low] = row
        low += rank[row] < pivot
    for n in range(count - low):
        rows[low + n] = spare[n]


cdef void settle_ties(const float *values, int *rows, int count, const float **keys, int num_keys, int *spare) noexcept nogil:
    """Sorts each run of rows with equal values by the first key, and its ties by the next."""
    cdef int start = 0, stop, n, slot, row
    cdef const float *key = keys[0]
    while start < count:
        stop = start + 1
        while stop < count and values[rows[stop]] == values[rows[start]]:
            stop += 1
        if stop == start + 1:
            start = stop
            continue
        if stop - start > SHORT_RUN:
            sort_by(key, rows + start, stop - start, spare)
        for n in range(start + 1, stop):
            row, slot = rows[n], n
            while slot > start and key[row] < key[rows[slot - 1]]:
                rows[slot], slot = rows[slot - 1], slot - 1
            rows[slot] = row
        if num_keys > 1:
            settle_ties(key, rows + start, stop - start, keys + 1, num_keys - 1, spare)
        start = stop


cdef void build_tree(Tree *tree, const float *x, const float *y, const float *tie_breaker) noexcept nogil:
    """Halves each node along its longer side, keeping its rows sorted along both.

    With a `tie_breaker` for points at one place, the tree does not depend on the order of the rows.
    """
    cdef const float *keys[2]
    cdef int *by_axis[2]
    cdef int *rank[2]
    cdef int span = tree.num_leaves, node, start, middle, stop, axis, i
    keys[0], keys[1] = y, tie_breaker
    by_axis[0], by_axis[1] = tree.row, tree.index_of
    rank[0], rank[1] = <int *>tree.x, <int *>tree.y  # these two are free until the end
    for node in range(tree.num_leaves + 1):
        tree.leaf_start[node] = <long long>node * tree.size // tree.num_leaves
    for axis in range(2):
        # Once the ties in x are settled, their order settles those in y.
        sort_spread(y if axis else x, by_axis[0] if axis and tie_breaker else NULL, by_axis[axis], tree.size, tree.spare, rank[axis])
        if tie_breaker and not axis:
            settle_ties(x, by_axis[0], tree.size, keys, 2, tree.spare)
        for i in range(tree.size):
            rank[axis][by_axis[axis][i]] = i
    while span > 1:
        for node in range(tree.num_leaves // span):
            start, stop = tree.leaf_start[node * span], tree.leaf_start[(node + 1) * span]
            middle = tree.leaf_start[node * span + span // 2]
            axis = y[by_axis[1][stop - 1]] - y[by_axis[1][start]] > x[by_axis[0][stop - 1]] - x[by_axis[0][start]]
            partition(by_axis[1 - axis] + start, stop - start, rank[axis], rank[axis][by_axis[axis][middle]], tree.spare)
        span //= 2
    for i in range(tree.size):
        tree.index_of[tree.row[i]], tree.x[i], tree.y[i] = i, x[tree.row[i]], y[tree.row[i]]


cdef int start_subset(Subset *subset, const Tree *tree, Arena arena) except -1 nogil:
    subset[0] = Subset(tree, 0, <int *>arena.take(tree.size + 1, sizeof(int)),
                       <float *>arena.take(tree.size, sizeof(float)), <float *>arena.take(tree.size, sizeof(float)),
                       <Node *>arena.take(2 * tree.num_leaves, sizeof(Node)))
    return 0


cdef inline uint64_t leaf_flags(const uint8_t *is_member, int first, int count, int size) noexcept nogil:
    """A byte of 0 or 1 for each of a leaf's points, the first lowest."""
    cdef uint64_t flags = 0
    cdef int n
    if not is_member or not count:
        flags = <uint64_t>-1 // 255 * (count > 0)
    elif first + LEAF_SIZE <= size and PY_LITTLE_ENDIAN:
        memcpy(&flags, is_member + first, sizeof(flags))
    else:
        for n in range(count):
            flags |= <uint64_t>is_member[first + n] << 8 * n
    return flags & <uint64_t>-1 >> (8 * (LEAF_SIZE - count) & 63)


cdef void select_members(Subset *subset, const uint8_t *is_member) noexcept nogil:
    """NULL selects all."""
    cdef const Tree *tree = subset.tree
    cdef int leaf, node, i, first, size = 0
    cdef uint64_t flags
    cdef float x, y
    cdef Node box, other
    cdef Subset s = subset[0]  # which no store can change
    for leaf in range(tree.num_leaves):
        box, first = Node(INFINITY, INFINITY, -INFINITY, -INFINITY, size, 0), tree.leaf_start[leaf]
        flags = leaf_flags(is_member, first, tree.leaf_start[leaf + 1] - first, tree.size)
        while flags:
            i, flags = first + (pm_lowest_bit(flags) >> 3), flags & (flags - 1)
            x, y = tree.x[i], tree.y[i]
            s.members[size], s.x[size], s.y[size], size = i, x, y, size + 1
            box.left, box.top, box.right, box.bottom = min(box.left, x), min(box.top, y), max(box.right, x), max(box.bottom, y)
        box.stop = size
        s.nodes[tree.num_leaves + leaf] = box
    for node in range(tree.num_leaves - 1, 0, -1):
        box, other = subset.nodes[2 * node], subset.nodes[2 * node + 1]
        subset.nodes[node] = Node(min(box.left, other.left), min(box.top, other.top), max(box.right, other.right),
                                  max(box.bottom, other.bottom), box.start, other.stop)
    subset.size, subset.members[size] = size, 0  # what a search reads for a neighbour that it did not find


cdef inline float squared_gap(const Node *box, float x, float y) noexcept nogil:
    """From a point to a node's box; infinite for an empty node."""
    cdef float dx = max(min(x, box.right), box.left) - x, dy = max(min(y, box.bottom), box.top) - y
    return dx * dx + dy * dy


cdef void find_nearest(const Subset *subset, float x, float y, int k, float squared_radius, Nearest *found) noexcept nogil:
    """Lists up to k members inside the radius, nearest first."""
    cdef double best[MAX_NEIGHBOURS]
    cdef int waiting[MAX_DEPTH]
    cdef float gaps[MAX_DEPTH]
    cdef const Node *nodes = subset.nodes
    cdef int depth = 1, node, i, slot, nearer
    cdef double key, held, empty = make_key(squared_radius, 0)
    cdef float dx, dy, gap, left_gap, right_gap, bound = squared_radius
    for slot in range(k):
        best[slot] = empty
    waiting[0], gaps[0] = 1, 0
    while depth:
        depth -= 1
        node, gap = waiting[depth], gaps[depth]
        while gap < bound and nodes[node].stop - nodes[node].start > SCAN_SIZE:
            left_gap, right_gap = squared_gap(&nodes[2 * node], x, y), squared_gap(&nodes[2 * node + 1], x, y)
            nearer = right_gap < left_gap
            waiting[depth], gaps[depth] = 2 * node + 1 - nearer, max(left_gap, right_gap)
            depth += gaps[depth] < bound
            node, gap = 2 * node + nearer, min(left_gap, right_gap)
        if not gap < bound:
            continue
        for i in range(nodes[node].start, nodes[node].stop):
            dx, dy = subset.x[i] - x, subset.y[i] - y
            gap = dx * dx + dy * dy
            if gap < bound:
                key = make_key(gap, subset.members[i])
                for slot in range(k):
                    held = best[slot]
                    best[slot] = min(held, key)
                    key = max(held, key)
        bound = distance_in(best[k - 1])
    found.count = 0
    for slot in range(k):
        found.index[slot], found.squared_distance[slot] = index_in(best[slot]), distance_in(best[slot])
        found.count += best[slot] < empty


cdef const Loops *choose_loops(bint has_avx2) noexcept nogil:
    return pm_choose_packets(has_avx2)


cdef void search_packet(const Loops *loops, const Subset *subset, int k, int lanes, Packet *packet) noexcept nogil:
    """`find_nearest` for the first so many lanes; the others repeat the last."""
    cdef Points points = Points(subset.size, subset.members, subset.x, subset.y, subset.nodes)
    cdef Nearest near
    cdef int lane, slot
    for lane in range(lanes, PACKET):
        aim(packet, lane, packet.x[lanes - 1], packet.y[lanes - 1], packet.squared_radius[lanes - 1])
    if not subset.tree.is_exact and subset.size <= MOST_PACKED:
        loops.find_nearest(&points, k, packet)
        return
    for lane in range(PACKET):
        find_nearest(subset, packet.x[lane], packet.y[lane], k, packet.squared_radius[lane], &near)
        packet.count[lane] = near.count
        for slot in range(k):
            packet.index[slot][lane], packet.squared_distance[slot][lane] = near.index[slot], near.squared_distance[slot]


cdef void group_close(const Subset *everything, float squared_radius, int *leader) noexcept nogil:
    """In tree order, each point with no leader yet leads itself and all such points inside the radius."""
    cdef const Tree *tree = everything.tree
    cdef const Node *box
    cdef int waiting[2 * MAX_DEPTH]
    cdef int leaf, first, depth, node, child, i
    cdef float x, y, dx, dy
    for leaf in range(tree.num_leaves):
        for first in range(tree.leaf_start[leaf], tree.leaf_start[leaf + 1]):
            if leader[first] >= 0:
                continue
            leader[first], x, y, node, depth = first, tree.x[first], tree.y[first], tree.num_leaves + leaf, 0
            while node > 1:  # later points lie under the right-hand siblings on the way up
                waiting[depth], box = node + 1, &everything.nodes[node | 1]
                depth += ~node & (squared_gap(box, x, y) < squared_radius)
                node //= 2
            node, i = tree.num_leaves + leaf, first + 1
            while True:
                for i in range(i, everything.nodes[node].stop):
                    dx, dy = tree.x[i] - x, tree.y[i] - y
                    leader[i] = first if (dx * dx + dy * dy < squared_radius) & (leader[i] < 0) else leader[i]
                if not depth:
                    break
                depth -= 1
                node = waiting[depth]
                i = everything.nodes[node].stop
                if i - everything.nodes[node].start <= SCAN_SIZE:
                    i = everything.nodes[node].start
                    continue
                for child in range(2 * node, 2 * node + 2):
                    waiting[depth] = child
                    depth += squared_gap(&everything.nodes[child], x, y) < squared_radius


def nearest_rows(const float[::1] x, const float[::1] y, is_member, places, int k, has_avx2):
    """For tests: the rows of the k members nearest to each of a packet of places. None takes the exact search."""
    cdef Arena arena = Arena(0)
    cdef Tree tree
    cdef Subset subset
    cdef Packet packet
    start_tree(&tree, x.shape[0], has_avx2 is None, arena)
    build_tree(&tree, &x[0], &y[0], NULL)
    start_subset(&subset, &tree, arena)
    flags = bytes([bool(is_member[tree.row[i]]) for i in range(tree.size)])
    select_members(&subset, flags)
    for lane, (across, down) in enumerate(places):
        aim(&packet, lane, across, down, INFINITY)
    search_packet(choose_loops(has_avx2), &subset, k, len(places), &packet)
    return [[tree.row[packet.index[slot][lane]] for slot in range(packet.count[lane])] for lane in range(len(places))]
