"""Fits a match's local map to the matches around it, of which most may be wrong."""

cimport cython

from .._engine.geometry.linear cimport Linear, inverse, product, squared
from .job cimport Job
from .links cimport Link, is_plausible
from .neighbourhood cimport PEERS, Neighbourhood

from .job import run

cdef enum:
    WIDEST_GAP = 3  # pairs of peers are tried up to this far apart in the order of distance
    LEAST_SUPPORT = 4  # two peers fix a map, and two more confirm it

cdef float CONVINCING = 0.6  # the share of agreement that ends the search for a map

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
    cdef float total = 0
    for k in range(PEERS):
        weights[k] = max(<float>0, <float>1 - peers.strictness[k] * squared(
            map.a * peers.x[k] + map.b * peers.y[k] - peers.u[k], map.c * peers.x[k] + map.d * peers.y[k] - peers.v[k]))
    for k in range(0, PEERS, 4):
        total += (weights[k] + weights[k + 1]) + (weights[k + 2] + weights[k + 3])
    return total


cdef Linear most_agreed(const Peers *peers, Linear best) noexcept nogil:
    """The best of the given map and of those that pairs of peers fix, which get two votes for nothing."""
    cdef float weights[PEERS]
    cdef float score, best_score = weigh(peers, best, weights) + 1 if is_plausible(&best) else 0
    cdef int i, j, gap
    cdef Linear map
    for gap in range(1, WIDEST_GAP + 1):
        for i in range(peers.count - gap):
            if best_score > CONVINCING * peers.count:
                return best
            j = i + gap
            map = quotient(Linear(peers.u[i], peers.u[j], peers.v[i], peers.v[j]),
                           Linear(peers.x[i], peers.x[j], peers.y[i], peers.y[j]))
            if is_plausible(&map):
                score = weigh(peers, map, weights)
                if score > best_score:
                    best, best_score = map, score
    return best


cdef bint refit(Peers *peers, Linear *map) noexcept nogil:
    """Fits the map to the peers that agree with it, if they are enough, and moves the match to where they put it."""
    cdef float weights[PEERS]
    cdef float w, x, y, u, v, total = 0, mean_x = 0, mean_y = 0, mean_u = 0, mean_v = 0
    cdef int k, support = 0
    weigh(peers, map[0], weights)
    for k in range(peers.count):
        support += weights[k] > 0
        w = weights[k] * peers.strictness[k]
        weights[k], total = w, total + w
        mean_x, mean_y = mean_x + w * peers.x[k], mean_y + w * peers.y[k]
        mean_u, mean_v = mean_u + w * peers.u[k], mean_v + w * peers.v[k]
    if support < LEAST_SUPPORT:
        return False
    mean_x, mean_y, mean_u, mean_v = mean_x / total, mean_y / total, mean_u / total, mean_v / total
    cdef Linear spread = Linear(1, 0, 0, 1), joint = map[0]  # a pull to the start, for peers on a line
    for k in range(peers.count):
        w, x, y, u, v = weights[k], peers.x[k] - mean_x, peers.y[k] - mean_y, peers.u[k] - mean_u, peers.v[k] - mean_v
        spread = Linear(spread.a + w * x * x, spread.b + w * x * y, spread.c + w * x * y, spread.d + w * y * y)
        joint = Linear(joint.a + w * u * x, joint.b + w * u * y, joint.c + w * v * x, joint.d + w * v * y)
    map[0] = quotient(joint, spread)
    u, v = mean_u - map.a * mean_x - map.b * mean_y, mean_v - map.c * mean_x - map.d * mean_y
    for k in range(peers.count):
        peers.u[k] -= u
        peers.v[k] -= v
    return is_plausible(map)


@cython.final
cdef class MapFitter(Job):
    cdef Neighbourhood around
    cdef float[:, ::1] links
    cdef float map_error

    cdef void do(self, int row) noexcept nogil:
        cdef Link *link = <Link *>&self.links[row, 0]
        cdef const Link *near[PEERS]
        cdef Peers peers
        cdef int k
        peers.count = self.around.find_peers(link, near)
        for k in range(peers.count):
            peers.x[k], peers.y[k] = near[k].x - link.x, near[k].y - link.y
            peers.u[k], peers.v[k] = near[k].u - link.u, near[k].v - link.v
            peers.strictness[k] = self.around.strictness(squared(peers.u[k], peers.v[k]))
        for k in range(peers.count, PEERS):  # these agree with no map
            peers.x[k], peers.y[k], peers.u[k], peers.v[k], peers.strictness[k] = 0, 0, 1, 1, 1
        cdef Linear map = most_agreed(&peers, link.map)
        # Twice, as a match that is a few pixels off skews the first choice of peers.
        if refit(&peers, &map) and refit(&peers, &map):
            link.map, link.map_error = map, self.map_error


def fit_maps(links, Neighbourhood around, map_error, team):
    """Replaces the links' maps and their errors, where enough peers agree on one."""
    cdef MapFitter job = MapFitter()
    job.around, job.links, job.map_error = around, links, map_error
    run(job, len(links), team)
