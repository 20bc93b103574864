"""What the matches around a match say of it: its local map, and where its train point should be."""

cimport cython
from libc.math cimport INFINITY, NAN, fabsf

from .._engine.geometry.linear cimport Linear, inverse, product
from .._engine.geometry.neighbours cimport (
    Nearest, Subset, Tree, build_tree, find_nearest, select_members, start_subset, start_tree
)
from .._engine.hardware.arena cimport Arena
from .job cimport Job
from .links cimport Link, is_plausible

import numpy as np

from .job import run

cdef enum:
    PEERS = 16
    LEAST_SUPPORT = 4  # two peers fix a map, and two more confirm it

cdef float POINT_ERROR = 3  # pixels
cdef float BENDING = 0.12  # of the way to a peer

cdef struct Peers:
    # The ways to the peers in both images, and the inverse square of the miss that each is allowed.
    float x[PEERS]
    float y[PEERS]
    float u[PEERS]
    float v[PEERS]
    float strictness[PEERS]
    int count


cdef inline Linear quotient(Linear above, Linear below) noexcept nogil:
    below = inverse(&below)
    return product(&above, &below)


cdef inline float weigh(const Peers *peers, Linear map, float *weights) noexcept nogil:
    """How well each peer agrees with a map, from 0 to 1, and the sum."""
    cdef Py_ssize_t k
    cdef float du, dv, total = 0
    for k in range(PEERS):
        du = map.a * peers.x[k] + map.b * peers.y[k] - peers.u[k]
        dv = map.c * peers.x[k] + map.d * peers.y[k] - peers.v[k]
        weights[k] = max(<float>0, <float>1 - (du * du + dv * dv) * peers.strictness[k])
    for k in range(4):
        total += (weights[k] + weights[k + 4]) + (weights[k + 8] + weights[k + 12])
    return total


cdef Linear most_agreed(const Peers *peers, Linear best) noexcept nogil:
    """The best of the given map and of those that pairs of peers fix."""
    cdef float weights[PEERS]
    cdef float score, best_score = weigh(peers, best, weights) + 1 if is_plausible(&best) else 0
    cdef int i, j, gap
    cdef Linear map
    for gap in range(1, 4):
        for i in range(peers.count - gap):
            if best_score > <float>0.6 * peers.count:
                return best
            j = i + gap
            map = quotient(Linear(peers.u[i], peers.u[j], peers.v[i], peers.v[j]),
                           Linear(peers.x[i], peers.x[j], peers.y[i], peers.y[j]))
            if is_plausible(&map):
                score = weigh(peers, map, weights)
                if score > best_score:
                    best, best_score = map, score
    return best


cdef int refit(const Peers *peers, Link *link) noexcept nogil:
    """Fits the link's map and train point to the peers that agree with it. Returns their number."""
    cdef float weights[PEERS]
    cdef float w, x, y, u, v, total = 0, mean_x = 0, mean_y = 0, mean_u = 0, mean_v = 0
    cdef int k, support = 0
    weigh(peers, link.map, weights)
    for k in range(peers.count):
        support += weights[k] > 0
        w = weights[k] = weights[k] * peers.strictness[k]
        total += w
        mean_x, mean_y = mean_x + w * peers.x[k], mean_y + w * peers.y[k]
        mean_u, mean_v = mean_u + w * peers.u[k], mean_v + w * peers.v[k]
    if support < LEAST_SUPPORT:
        return support
    mean_x, mean_y, mean_u, mean_v = mean_x / total, mean_y / total, mean_u / total, mean_v / total
    cdef Linear spread = Linear(1, 0, 0, 1), joint = link.map  # a pull to the start, for peers on a line
    for k in range(peers.count):
        w, x, y, u, v = weights[k], peers.x[k] - mean_x, peers.y[k] - mean_y, peers.u[k] - mean_u, peers.v[k] - mean_v
        spread = Linear(spread.a + w * x * x, spread.b + w * x * y, spread.c + w * x * y, spread.d + w * y * y)
        joint = Linear(joint.a + w * u * x, joint.b + w * u * y, joint.c + w * v * x, joint.d + w * v * y)
    link.map = quotient(joint, spread)
    link.u += mean_u - link.map.a * mean_x - link.map.b * mean_y
    link.v += mean_v - link.map.c * mean_x - link.map.d * mean_y
    return support


@cython.final
cdef class Predictor(Job):
    cdef Tree tree
    cdef Subset everything
    cdef const float[:, ::1] anchors
    cdef float[:, ::1] links
    cdef float[::1] usual

    cdef void do(self, int row) noexcept nogil:
        cdef Link *link = <Link *>&self.links[row, 0]
        cdef Nearest near
        cdef Peers peers
        cdef const float *other
        cdef int k, n = 0
        cdef float usual = 0
        find_nearest(&self.everything, link.x, link.y, PEERS, INFINITY, &near)
        for k in range(near.count):
            other = &self.anchors[self.tree.row[near.index[k]], 0]
            peers.x[n], peers.y[n], peers.u[n], peers.v[n] = other[0] - link.x, other[1] - link.y, other[2] - link.u, other[3] - link.v
            peers.strictness[n] = 1 / (POINT_ERROR * POINT_ERROR + BENDING * BENDING * (peers.u[n] * peers.u[n] + peers.v[n] * peers.v[n]))
            n += near.squared_distance[k] > 1
        peers.count = n
        for k in range(n, PEERS):
            peers.x[k], peers.y[k], peers.u[k], peers.v[k], peers.strictness[k] = 0, 0, 1, 1, 1
        link.map = most_agreed(&peers, link.map)
        if refit(&peers, link) < LEAST_SUPPORT:
            link.map = Linear(NAN, NAN, NAN, NAN)


def predict(links, anchors, team):
    """The links as the anchors around them would have them; with a map of NaN where too few agree."""
    cdef Predictor job = Predictor()
    predicted = np.array(links, np.float32, order="C")
    cdef const float[:, ::1] places = np.ascontiguousarray(anchors[:, :2].T)
    cdef Arena arena = Arena(0)
    job.anchors, job.links = anchors, predicted
    with nogil:
        start_tree(&job.tree, places.shape[1], arena)
        build_tree(&job.tree, &places[0, 0], &places[1, 0])
        start_subset(&job.everything, &job.tree, arena)
        select_members(&job.everything, NULL)
    run(job, len(links), team)
    return predicted
