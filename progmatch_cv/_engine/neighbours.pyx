"""Spatial neighbours: a k-d tree of an image's keypoints, and searches of any subset of them.

The tree splits at medians, so clusters and lines cost no more than scattered points. It is built
once; a subset only refits its boxes. The engine numbers keypoints in the tree's order, which keeps
neighbours close in memory.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t, uint64_t

import numpy as np

cdef enum:
    LEAF_SIZE = 8
    SCAN_SIZE = 12  # scanning this many points is cheaper than another level of boxes
    MAX_DEPTH = 32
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


@cython.final
cdef class Tree:
    """`row[i]` is the input row of the i-th point in tree order, and `index_of` the inverse."""

    def __init__(self, const float[:, ::1] points):
        cdef int num_leaves = 1, i, axis
        cdef Single coordinate
        self.size = points.shape[0]
        while num_leaves * LEAF_SIZE < self.size:
            num_leaves *= 2
        keys = np.empty((2, self.size), np.uint64)
        cdef uint64_t[:, ::1] key_view = keys
        for axis in range(2):
            for i in range(self.size):
                coordinate.value = points[i, axis]
                coordinate.bits ^= -(coordinate.bits >> 31) | <uint32_t>1 << 31  # sorts as the float does
                key_view[axis, i] = <uint64_t>coordinate.bits << 32 | <uint32_t>i
        keys.sort()
        by_axis = keys.astype(np.uint32).view(np.intc)
        self.leaf_start = (np.arange(num_leaves + 1, dtype=np.int64) * self.size // num_leaves).astype(np.intc)
        self.row = by_axis[0]
        self.index_of = np.empty(self.size, np.intc)
        self.points = np.empty((self.size, 2), np.float32)
        self.everything = Subset(self)
        cdef int[:, ::1] sorted_rows = by_axis
        cdef uint8_t[::1] flags = np.empty(self.size, np.uint8)
        with nogil:
            self.split(sorted_rows, points, self.index_of, flags)
            for i in range(self.size):
                self.index_of[self.row[i]] = i
                self.points[i, 0], self.points[i, 1] = points[self.row[i], 0], points[self.row[i], 1]
                flags[i] = True
            self.everything.select(&flags[0])

    cdef void split(self, int[:, ::1] by_axis, const float[:, ::1] points, int[::1] spare,
                    uint8_t[::1] is_high) noexcept nogil:
        """Halves each node along its longer side, keeping its rows sorted along both."""
        cdef int num_leaves = self.leaf_start.shape[0] - 1, span = num_leaves
        cdef int node, start, middle, stop, axis, i, low, high, row, side
        while span > 1:
            for node in range(num_leaves // span):
                start, stop = self.leaf_start[node * span], self.leaf_start[(node + 1) * span]
                middle = self.leaf_start[node * span + span // 2]
                axis = (points[by_axis[1, stop - 1], 1] - points[by_axis[1, start], 1]
                        > points[by_axis[0, stop - 1], 0] - points[by_axis[0, start], 0])
                for i in range(start, stop):
                    is_high[by_axis[axis, i]] = i >= middle
                low, high = start, middle
                for i in range(start, stop):
                    row = by_axis[1 - axis, i]
                    side = is_high[row]
                    spare[low + (-side & (high - low))] = row  # a branch would be mispredicted
                    low, high = low + 1 - side, high + side
                for i in range(start, stop):
                    by_axis[1 - axis, i] = spare[i]
            span //= 2


@cython.final
cdef class Subset:
    """Some of a tree's points. Node 1 is the root, and node n has children 2n and 2n + 1."""

    def __init__(self, Tree tree):
        self.all_points, self.leaf_start = tree.points, tree.leaf_start
        self.first_leaf = tree.leaf_start.shape[0] - 1
        self.members = np.empty(tree.size + 1, np.intc)
        self.points = np.empty((tree.size, 2), np.float32)
        self.ranges = np.empty((2 * self.first_leaf, 2), np.intc)
        self.boxes = np.empty((2 * self.first_leaf, 4), np.float32)

    cdef void select(self, const uint8_t *is_member) noexcept nogil:
        cdef int leaf, node, i, start, size = 0
        cdef float x, y, left, top, right, bottom
        for leaf in range(self.first_leaf):
            start, node = size, self.first_leaf + leaf
            for i in range(self.leaf_start[leaf], self.leaf_start[leaf + 1]):
                self.members[size] = i
                size += is_member[i]
            left, top, right, bottom = INFINITY, INFINITY, -INFINITY, -INFINITY
            for i in range(start, size):
                x, y = self.all_points[self.members[i], 0], self.all_points[self.members[i], 1]
                self.points[i, 0], self.points[i, 1] = x, y
                left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
            self.ranges[node, 0], self.ranges[node, 1] = start, size
            self.boxes[node, 0], self.boxes[node, 1] = left, top
            self.boxes[node, 2], self.boxes[node, 3] = right, bottom
        for node in range(self.first_leaf - 1, 0, -1):
            self.ranges[node, 0], self.ranges[node, 1] = self.ranges[2 * node, 0], self.ranges[2 * node + 1, 1]
            for i in range(2):
                self.boxes[node, i] = min(self.boxes[2 * node, i], self.boxes[2 * node + 1, i])
                self.boxes[node, i + 2] = max(self.boxes[2 * node, i + 2], self.boxes[2 * node + 1, i + 2])
        self.size = size

    cdef inline float squared_gap(self, int node, float x, float y) noexcept nogil:
        """From a point to a node's box; infinite for an empty node."""
        cdef const float *box = &self.boxes[node, 0]
        cdef float dx = max(min(x, box[2]), box[0]) - x, dy = max(min(y, box[3]), box[1]) - y
        return dx * dx + dy * dy

    cdef void find_nearest(self, float x, float y, int k, float squared_radius, Nearest *found) noexcept nogil:
        """Lists up to k members inside the radius, nearest first."""
        cdef double best[MAX_NEIGHBOURS]
        cdef int waiting[MAX_DEPTH]
        cdef float gaps[MAX_DEPTH]
        cdef int depth = 1, node, i, slot, nearer
        cdef double key, held, empty = make_key(squared_radius, 0)
        cdef float dx, dy, gap, left_gap, right_gap, bound = squared_radius
        for slot in range(k):
            best[slot] = empty
        waiting[0], gaps[0] = 1, 0
        while depth:
            depth -= 1
            node, gap = waiting[depth], gaps[depth]
            while gap < bound and self.ranges[node, 1] - self.ranges[node, 0] > SCAN_SIZE:
                left_gap, right_gap = self.squared_gap(2 * node, x, y), self.squared_gap(2 * node + 1, x, y)
                nearer = right_gap < left_gap
                waiting[depth], gaps[depth] = 2 * node + 1 - nearer, max(left_gap, right_gap)
                depth += gaps[depth] < bound
                node, gap = 2 * node + nearer, min(left_gap, right_gap)
            if not gap < bound:
                continue
            for i in range(self.ranges[node, 0], self.ranges[node, 1]):
                dx, dy = self.points[i, 0] - x, self.points[i, 1] - y
                gap = dx * dx + dy * dy
                if gap < bound:
                    key = make_key(gap, self.members[i])
                    for slot in range(k):
                        held = best[slot]
                        best[slot] = min(held, key)
                        key = max(held, key)
            bound = distance_in(best[k - 1])
        found.count = 0
        for slot in range(k):
            found.index[slot], found.squared_distance[slot] = index_in(best[slot]), distance_in(best[slot])
            found.count += best[slot] < empty

    cdef bint any_within(self, float x, float y, float squared_radius) noexcept nogil:
        return self.visit_within(x, y, squared_radius, NULL, 0)

    cdef inline bint visit_within(self, float x, float y, float squared_radius, int *marks, int mark) noexcept nogil:
        """Gives the mark to each member inside the radius that has none. With no marks, says if there is one."""
        cdef int waiting[MAX_DEPTH]
        cdef int depth = 1, node, i
        cdef float dx, dy
        waiting[0] = 1
        while depth:
            depth -= 1
            node = waiting[depth]
            if self.ranges[node, 1] - self.ranges[node, 0] > SCAN_SIZE:
                for i in range(2 * node, 2 * node + 2):
                    waiting[depth] = i
                    depth += self.squared_gap(i, x, y) < squared_radius
                continue
            for i in range(self.ranges[node, 0], self.ranges[node, 1]):
                dx, dy = self.points[i, 0] - x, self.points[i, 1] - y
                if dx * dx + dy * dy < squared_radius:
                    if not marks:
                        return True
                    if marks[self.members[i]] < 0:
                        marks[self.members[i]] = mark
        return False


def find_sites(Tree tree, float radius):
    """Gives each point the index of a leader within the radius. A site counts as one place."""
    sites = np.full(tree.size, -1, np.intc)
    cdef int[::1] site = sites
    cdef int i
    with nogil:
        for i in range(tree.size):
            if site[i] < 0:
                site[i] = i
                tree.everything.visit_within(tree.points[i, 0], tree.points[i, 1], radius * radius, &site[0], i)
    return sites


def nearest_rows(Tree tree, const uint8_t[::1] is_member, float x, float y, int k):
    """The input rows of the k members nearest to a point, for tests. `is_member` is in tree order."""
    cdef Subset subset = Subset(tree)
    cdef Nearest found
    subset.select(&is_member[0])
    subset.find_nearest(x, y, k, INFINITY, &found)
    return [tree.row[found.index[i]] for i in range(found.count)]
