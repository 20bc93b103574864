"""How far a descriptor reaches: the distance over which the likeness of two descriptors in one image falls by a factor of e.

A learned descriptor sees so far that its neighbours are near copies of it. They are then no rivals of it, and no further witnesses.
"""

from libc.math cimport INFINITY, logf, sqrtf
from libc.stdint cimport uint8_t

from ...geometry.keypoints cimport Keypoints
from ...geometry.linear cimport squared
from ...geometry.sorting cimport ranked
from ..paper.candidates cimport query_code, read_search, train_code
from .evidence cimport are_on_grids

cdef enum:
    SAMPLE_SIZE = 48  # So many keypoints give a median to about a tenth.
    FIRST_LOOK = 8  # If none of the first so many is like its neighbour, the rest are not looked at.
    FOLLOWERS = 8  # A keypoint's neighbour is the nearest of so many after it in the tree's order.

cdef float LEAST_REACH = 8  # Up to so many pixels, sites already allow for it.
cdef float LEAST_CORRELATION = 0.3  # Up to this, neighbours are alike because they show the same kind of surface.
cdef float COPY_SHARE = 0.5  # Within this share of the reach, a neighbour is a copy and no rival. Beyond it, it can be told apart.
cdef float MOST_CORRELATION = 0.95  # Exact copies, as on a tiled floor, must not make the reach infinite.


cdef int allow_for_reach(Candidates *c, Arena arena, Team team) except -1 nogil:
    """Sets the reach. If there is one, it finds the rivals again, farther off. Grids have a guard of their own."""
    c.reach = 0 if are_on_grids(c) else <float>0.5 * (measure_reach(c, True) + measure_reach(c, False))
    if c.reach < LEAST_REACH:
        c.reach = 0
    else:
        c.query, c.train = with_wider_places(c.query, COPY_SHARE * c.reach, arena), with_wider_places(c.train, COPY_SHARE * c.reach, arena)
        read_search(c, arena, team)
    return 0


cdef const Keypoints *with_wider_places(const Keypoints *given, float pixels, Arena arena) except NULL nogil:
    cdef Keypoints *k = <Keypoints *>arena.take(1, sizeof(Keypoints))
    k[0] = given[0]
    k.same_place = max(k.same_place, squared(pixels * k.pixel, 0))
    return k


cdef float measure_reach(const Candidates *c, bint is_query) noexcept nogil:
    """In pixels. It compares each of a sample with a neighbour, and with a keypoint half the image away."""
    cdef const Keypoints *k = c.query if is_query else c.train
    cdef float reaches[SAMPLE_SIZE]
    cdef float gap, unrelated, correlation
    cdef int n, i, neighbour, alike = 0
    if k.size < SAMPLE_SIZE + FOLLOWERS:
        return 0
    for n in range(SAMPLE_SIZE):
        if n == FIRST_LOOK and alike < 2:
            return 0
        # The first few already lie all over the image.
        i = <long long>(n % FIRST_LOOK * (SAMPLE_SIZE // FIRST_LOOK) + n // FIRST_LOOK) * (k.size - FOLLOWERS) // SAMPLE_SIZE
        neighbour, gap = nearest_follower(k, i)
        unrelated = <float>1 + squared_distance(c, is_query, i, (i + k.size // 2) % k.size)
        correlation = <float>1 - squared_distance(c, is_query, i, neighbour) / unrelated
        reaches[n] = gap / -logf(min(correlation, MOST_CORRELATION)) if correlation > LEAST_CORRELATION else 0
        alike += reaches[n] > 0
    return ranked(&reaches[0], SAMPLE_SIZE, SAMPLE_SIZE // 2) / k.pixel


cdef inline (int, float) nearest_follower(const Keypoints *k, int i) noexcept nogil:
    """The nearest at another site, and how far it is. With none, that is the keypoint itself."""
    cdef float gap, least = INFINITY
    cdef int j, nearest = i
    for j in range(i + 1, i + 1 + FOLLOWERS):
        gap = squared(k.tree.x[i] - k.tree.x[j], k.tree.y[i] - k.tree.y[j])
        if gap < least and k.site[j] != k.site[i]:
            least, nearest = gap, j
    return nearest, sqrtf(least) if nearest != i else <float>0


cdef inline float squared_distance(const Candidates *c, bint is_query, int i, int j) noexcept nogil:
    cdef const uint8_t *first = query_code(c, i) if is_query else train_code(c, i)
    cdef const uint8_t *second = query_code(c, j) if is_query else train_code(c, j)
    return c.codes.distance(first, second, c.codes.index.width)
