"""How an image's keypoints are spaced, which says how often they meet by chance."""

from libc.math cimport INFINITY, logf, sqrtf

from .neighbours cimport Nearest, find_nearest
from .packets cimport Node
from .sorting cimport ranked

cdef enum:
    GRID_SAMPLE = 16  # So many keypoints show whether they all lie on a grid.
    MOST_STACKED = 8  # A grid may have so many sizes at each place.

cdef float GRID_ERROR = 1e-3  # A grid's steps differ by less than this share, and those of a photographed pattern by more.


cdef void measure_density(const Subset *everything, float margin, float *log_density) noexcept nogil:
    """From the tree's box around each two leaves. The margin keeps a row or a heap of keypoints from having no area."""
    cdef const Node *box
    cdef float density
    cdef int node, i, first = max(1, everything.tree.num_leaves // 2)
    for node in range(first, 2 * first):
        box = &everything.nodes[node]
        density = logf((box.stop - box.start) / ((box.right - box.left + margin) * (box.bottom - box.top + margin)))
        for i in range(box.start, box.stop):
            log_density[i] = density


cdef float find_grid_step(const Subset *everything) noexcept nogil:
    """It is 0 off a grid. On one, the step to a keypoint's nearest neighbour, taken backwards, leads to another keypoint."""
    cdef Nearest near
    cdef float steps[GRID_SAMPLE]
    cdef float x, y, squared_step
    cdef int n, i, k, count = 0
    for n in range(GRID_SAMPLE if everything.size > GRID_SAMPLE else 0):
        if n - count > GRID_SAMPLE // 2:
            return 0
        i = (2 * <long long>n + 1) * everything.size // (2 * GRID_SAMPLE)
        x, y = everything.x[i], everything.y[i]
        find_nearest(everything, x, y, MOST_STACKED + 1, INFINITY, &near)
        for k in range(near.count):
            squared_step, i = near.squared_distance[k], near.index[k]
            if squared_step > 0:
                find_nearest(everything, 2 * x - everything.x[i], 2 * y - everything.y[i], 1, GRID_ERROR * GRID_ERROR * squared_step, &near)
                steps[count], count = sqrtf(squared_step), count + near.count
                break
    return ranked(&steps[0], count, count // 2) if 2 * count >= GRID_SAMPLE else 0
