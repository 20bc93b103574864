"""Where the matches around a match, each through its own map, would put its train point."""

cimport cython
from libc.math cimport NAN

from .._engine.geometry.linear cimport Linear, squared
from .job cimport Job
from .links cimport Link
from .neighbourhood cimport PEERS, Neighbourhood

import numpy as np

from .job import run

cdef float SAME_SURFACE = 2.5  # a peer that misses by more tolerances than this has no say
LEAST_BACKERS = 2  # one may be chance

cdef struct Prediction:
    Link link  # NaN where no peer has a say
    float backers  # peers that put it where it is


cdef Prediction predict(Neighbourhood around, const Link *link) noexcept nogil:
    cdef const Link *near[PEERS]
    cdef const Link *peer
    cdef Linear map = Linear(0, 0, 0, 0)
    cdef float x, y, u, v, du, dv, strictness, miss, weight
    cdef float total = 0, shift_u = 0, shift_v = 0, backers = 0
    cdef int k
    for k in range(around.find_peers(link, near)):
        peer = near[k]
        x, y = link.x - peer.x, link.y - peer.y
        u, v = peer.map.a * x + peer.map.b * y, peer.map.c * x + peer.map.d * y
        du, dv, strictness = peer.u + u - link.u, peer.v + v - link.v, around.strictness(squared(u, v))
        miss = squared(du, dv) * strictness
        if not miss < SAME_SURFACE * SAME_SURFACE:
            continue
        backers += miss < 1
        weight = strictness * strictness
        total, shift_u, shift_v = total + weight, shift_u + weight * du, shift_v + weight * dv
        map = Linear(map.a + weight * peer.map.a, map.b + weight * peer.map.b,
                     map.c + weight * peer.map.c, map.d + weight * peer.map.d)
    weight = <float>1 / total if total > 0 else NAN
    map = Linear(weight * map.a, weight * map.b, weight * map.c, weight * map.d)
    return Prediction(
        Link(link.x, link.y, link.u + weight * shift_u, link.v + weight * shift_v, map, link.map_error), backers)


@cython.final
cdef class Predictor(Job):
    cdef Neighbourhood around
    cdef const float[:, ::1] links
    cdef float[:, ::1] results

    cdef void do(self, int row) noexcept nogil:
        (<Prediction *>&self.results[row, 0])[0] = predict(self.around, <const Link *>&self.links[row, 0])


def predict_links(links, Neighbourhood around, team):
    """Returns rows that begin with the links as their peers would have them, and which of them their peers back."""
    cdef Predictor job = Predictor()
    results = np.empty((len(links), sizeof(Prediction) // sizeof(float)), np.float32)
    job.around, job.links, job.results = around, links, results
    run(job, len(links), team)
    return results, results[:, sizeof(Link) // sizeof(float)] >= LEAST_BACKERS
