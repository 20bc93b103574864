"""Units that follow the object.

An image's own units come from its extent. In those, a small object in a wide image is a heap of keypoints,
and every tolerance is wider than the object. So that image is magnified until the object's keypoints lie as far apart as usual.
"""

from libc.math cimport INFINITY, sqrtf

from ....geometry.keypoints cimport Keypoints, magnified
from ....geometry.neighbours cimport Nearest, find_nearest
from ....geometry.sorting cimport ranked
from ...settings cimport NONE
from ...tuning cimport Tuning

cdef enum:
    SAMPLE_SIZE = 16  # So many of the object's keypoints give the median of their spacing.
    CROWD = 12  # The spacing is the distance to this neighbour, as ORB stacks several keypoints on each corner.

cdef float LEAST_FACTOR = 1.5  # Less would change little, and take as long.


cdef int magnify_object(Candidates *c, const Proof *proof, Arena arena) except -1 nogil:
    """The object is the floor's best group. Says if either image's keypoints were replaced, whose order stays."""
    cdef int[SAMPLE_SIZE] in_query, in_train
    cdef int n, size = 0, seen = 0, count = 0
    if proof.best == NONE or min(c.query.pixel, c.train.pixel) * LEAST_FACTOR > 1:
        return False
    for n in range(proof.count):
        size += proof.match[n].group == proof.best
    for n in range(proof.count):
        if proof.match[n].group == proof.best:
            if <long long>seen * SAMPLE_SIZE >= <long long>count * size:
                in_query[count], in_train[count], count = proof.match[n].query, proof.match[n].train, count + 1
            seen += 1
    cdef const Keypoints *query = c.query
    cdef const Keypoints *train = c.train
    c.query, c.train = in_units_of(query, in_query, count, c.tuning, arena), in_units_of(train, in_train, count, c.tuning, arena)
    return c.query != query or c.train != train


cdef const Keypoints *in_units_of(const Keypoints *k, const int *sample, int count, const Tuning *t, Arena arena) except NULL nogil:
    """A unit is never made finer than a pixel."""
    cdef float spacings[SAMPLE_SIZE]
    cdef Nearest near
    cdef int n
    for n in range(count):
        find_nearest(&k.everything, k.tree.x[sample[n]], k.tree.y[sample[n]], CROWD, INFINITY, &near)
        spacings[n] = near.squared_distance[near.count - 1]
    cdef float factor = min(<float>1 / k.pixel, t.usual_spacing / sqrtf(ranked(&spacings[0], count, count // 2)))
    return magnified(k, factor, sample[count // 2], arena) if factor > LEAST_FACTOR else k
