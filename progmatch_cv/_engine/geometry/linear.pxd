# 2 x 2 matrices: the patch of a keypoint, or the local map of a match.

from libc.math cimport fabsf, logf, sqrtf

cdef extern from "packets.h" nogil:
    ctypedef struct Linear "pm_linear":  # by rows
        float a, b, c, d


cdef inline float squared(float x, float y) noexcept nogil:
    return x * x + y * y


cdef inline float determinant(const Linear *m) noexcept nogil:
    return m.a * m.d - m.b * m.c


cdef inline Linear inverse(const Linear *m) noexcept nogil:
    cdef float scale = <float>1 / determinant(m)
    return Linear(m.d * scale, -m.b * scale, -m.c * scale, m.a * scale)


cdef inline Linear product(const Linear *m, const Linear *n) noexcept nogil:
    return Linear(m.a * n.a + m.b * n.c, m.a * n.b + m.b * n.d, m.c * n.a + m.d * n.c, m.c * n.b + m.d * n.d)


cdef inline float squared_entries(const Linear *m) noexcept nogil:
    return squared(m.a, m.b) + squared(m.c, m.d)


cdef inline bint is_too_flat(const Linear *m, float flattest) noexcept nogil:
    """Its squared entries over its determinant reach `flattest`, or are no number."""
    return not flattest * fabsf(determinant(m)) > squared_entries(m)


cdef inline float log_zoom(const Linear *m) noexcept nogil:
    return <float>0.5 * logf(fabsf(determinant(m)))


cdef inline (float, float) moved_direction(const Linear *forward, const Linear *query) noexcept nogil:
    """A keypoint's direction, moved as a gradient is. It is backwards if one of the two mirrors."""
    return forward.d * query.d + forward.c * query.b, -forward.a * query.b - forward.b * query.d


cdef inline float turn_error(const Linear *forward, const Linear *query, const Linear *train) noexcept nogil:
    """1 - cosine between the train keypoint's direction and the query's moved one."""
    cdef float x, y
    x, y = moved_direction(forward, query)
    cdef float cosine = (x * train.d - y * train.b) / sqrtf(squared(x, y) * squared(train.d, train.b))
    cdef bint is_flipped = (determinant(forward) < 0) ^ (determinant(query) < 0) ^ (determinant(train) < 0)
    return <float>1 + cosine if is_flipped else <float>1 - cosine
