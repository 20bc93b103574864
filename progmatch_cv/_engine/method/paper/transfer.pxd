# The bidirectional transfer measure, for one pair of matches. geometry/native/edge_costs.h takes many at once.

from libc.math cimport fabsf

from ...geometry.linear cimport Linear, determinant, inverse, squared
from ...geometry.packets cimport Link, Measure


cdef inline void set_map(Link *link, Linear forward) noexcept nogil:
    link.forward = forward
    link.backward = inverse(&forward)


cdef inline float one_way(const Linear *m, float dx, float dy, float du, float dv) noexcept nogil:
    """The paper's tau: how far the offset (dx, dy) lands from (du, dv), squared."""
    return squared(m.a * dx + m.b * dy - du, m.c * dx + m.d * dy - dv)


cdef inline float transfer_error(const Link *p, const Link *q, const Measure *measure) noexcept nogil:
    cdef float dx = q.x - p.x, dy = q.y - p.y, du = q.u - p.u, dv = q.v - p.v
    cdef float forward = one_way(&p.forward, dx, dy, du, dv) + one_way(&q.forward, dx, dy, du, dv)
    cdef float backward = one_way(&p.backward, du, dv, dx, dy) + one_way(&q.backward, du, dv, dx, dy)
    if not measure.relative:
        return forward + backward
    cdef float query_floor = measure.floor * fabsf(determinant(&p.backward))
    return <float>0.25 * (forward / (measure.floor + measure.slack * squared(du, dv))
                          + backward / (query_floor + measure.slack * squared(dx, dy)))
