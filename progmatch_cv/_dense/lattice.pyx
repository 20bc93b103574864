"""Square cells over image 1 with at most one match in each, and what the matches round a point predict for it."""

cimport cython
from libc.math cimport fabsf

from .._engine.geometry.linear cimport Linear, determinant, inverse, product, squared, squared_entries

import numpy as np

from .table import ERROR

cdef enum:
    FARTHEST = 16  # cells
    STEPS = (2 * FARTHEST + 1) * (2 * FARTHEST + 1)

cdef float SAME_PLACE = 2  # pixels; a match this near is the point itself, and no witness
cdef float UNALIGNED = 2  # times the tolerance, for a keypoint that the pixels could not place
cdef float MAP_DISAGREEMENT = 0.5  # of a map's size; two that differ by more belong to different surfaces
cdef float MAP_PRIOR = 10  # holds the fit to the neighbours' own maps where their positions say little, as on a line

# The steps to the cells round a cell, shortest first.
cdef int ACROSS[STEPS]
cdef int DOWN[STEPS]
cdef int SQUARED_LENGTH[STEPS]
steps = sorted([(i * i + j * j, i, j) for i in range(-FARTHEST, FARTHEST + 1) for j in range(-FARTHEST, FARTHEST + 1)])
SQUARED_LENGTH = [step[0] for step in steps]
DOWN = [step[1] for step in steps]
ACROSS = [step[2] for step in steps]


@cython.final
cdef class Lattice:
    def __init__(self, shape, int side):
        self.rows, self.columns, self.side = -(-shape[0] // side), -(-shape[1] // side), side
        self.table = np.full((self.rows * self.columns, sizeof(Match) // sizeof(float)), np.nan, np.float32)
        cdef float[:, ::1] view = self.table
        self.matches = <Match *>&view[0, 0]

    def blank(self):
        """The same cells, with no matches."""
        return Lattice((self.rows * self.side, self.columns * self.side), self.side)

    def place(self, table):
        """Puts the most exact of each cell's matches in it, and returns those cells."""
        rows, cells = self.best_of_each_cell(table)
        self.table[cells] = table[rows]
        return cells

    def best_of_each_cell(self, table):
        order = np.argsort(table[:, ERROR], kind="stable")
        cells, first = np.unique(self.cells_of(table[order]), return_index=True)
        return order[first], cells

    def cells_of(self, points):
        column, row = (np.clip((points[:, k] + 0.5) // self.side, 0, count - 1) for k, count in enumerate((self.columns, self.rows)))
        return row.astype(np.int32) * self.columns + column.astype(np.int32)

    cdef void find_neighbours(self, float x, float y, int reach, Tolerance tolerance, Neighbours *found) noexcept nogil:
        cdef int column = <int>((x + <float>0.5) / self.side), row = <int>((y + <float>0.5) / self.side), step, i, j, k = 0
        cdef const Match *match
        cdef float dx, dy, du, dv, near
        for step in range(STEPS):
            if k == NEIGHBOURS or SQUARED_LENGTH[step] > reach * reach:
                break
            i, j = row + DOWN[step], column + ACROSS[step]
            if not (0 <= i < self.rows and 0 <= j < self.columns):
                continue
            match = &self.matches[i * self.columns + j]
            if not match.correlation >= 0:
                continue
            dx, dy = x - match.link.x, y - match.link.y
            if match.correlation > 0 and squared(dx, dy) < SAME_PLACE * SAME_PLACE:
                continue
            du, dv = match.link.map.a * dx + match.link.map.b * dy, match.link.map.c * dx + match.link.map.d * dy
            near = tolerance.near if match.correlation > 0 else UNALIGNED * tolerance.near
            found.match[k], found.u[k], found.v[k] = match, match.link.u + du, match.link.v + dv
            found.variance[k] = near * near * max(<float>1, fabsf(determinant(&match.link.map)))
            found.variance[k] += tolerance.bending * tolerance.bending * squared(du, dv)
            k += 1
        found.count = k


cdef float agreement(const Neighbours *around, int k, const Link *link) noexcept nogil:
    """From 0 to 1: one less the transfer error in tolerances. Disagreement costs nothing, so a depth edge cuts it."""
    cdef const Linear *map = &around.match[k].link.map
    cdef float apart = squared(map.a - link.map.a, map.b - link.map.b) + squared(map.c - link.map.c, map.d - link.map.d)
    if apart > MAP_DISAGREEMENT * MAP_DISAGREEMENT * squared_entries(map):
        return 0
    return max(<float>0, <float>1 - squared(around.u[k] - link.u, around.v[k] - link.v) / around.variance[k])


cdef Link fit_surface(const Neighbours *around, const float *shares, float x, float y) noexcept nogil:
    """The affine map through the neighbours that have a share, at (x, y). One must have."""
    cdef float weights[NEIGHBOURS]
    cdef float w, dx, dy, du, dv, total = 0, mean_x = 0, mean_y = 0, mean_u = 0, mean_v = 0
    cdef Linear map = Linear(0, 0, 0, 0)
    cdef const Link *link
    cdef int k
    for k in range(around.count):
        link, w = &around.match[k].link, shares[k] / around.variance[k]
        weights[k], total = w, total + w
        mean_x, mean_y, mean_u, mean_v = mean_x + w * link.x, mean_y + w * link.y, mean_u + w * link.u, mean_v + w * link.v
        map = Linear(map.a + w * link.map.a, map.b + w * link.map.b, map.c + w * link.map.c, map.d + w * link.map.d)
    w = <float>1 / total
    mean_x, mean_y, mean_u, mean_v = w * mean_x, w * mean_y, w * mean_u, w * mean_v
    map = Linear(w * map.a, w * map.b, w * map.c, w * map.d)
    w = MAP_PRIOR / fabsf(determinant(&map))
    cdef Linear spread = Linear(w, 0, 0, w), joint = Linear(w * map.a, w * map.b, w * map.c, w * map.d)
    for k in range(around.count):
        link, w = &around.match[k].link, weights[k]
        dx, dy, du, dv = link.x - mean_x, link.y - mean_y, link.u - mean_u, link.v - mean_v
        spread = Linear(spread.a + w * dx * dx, spread.b + w * dx * dy, spread.c + w * dx * dy, spread.d + w * dy * dy)
        joint = Linear(joint.a + w * du * dx, joint.b + w * du * dy, joint.c + w * dv * dx, joint.d + w * dv * dy)
    spread = inverse(&spread)
    map, dx, dy = product(&joint, &spread), x - mean_x, y - mean_y
    return Link(x, y, mean_u + map.a * dx + map.b * dy, mean_v + map.c * dx + map.d * dy, map, 0)
