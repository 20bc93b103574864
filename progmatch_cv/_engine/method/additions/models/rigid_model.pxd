from ....geometry.two_view cimport Model, Pairs
from ....hardware.arena cimport Arena
from ...tuning cimport Tuning

cdef enum:
    SAMPLE_SIZE = 256  # enough to tell the better of two models

cdef struct Pool:  # the correspondences that a model is sought among, in tree order
    Pairs pairs
    float *evidence
    bint *is_matched

cdef int start_pool(Pool *pool, int most, Arena arena) except -1 nogil
cdef bint find_model(Model *model, Pool *pool, Pool *sample, float threshold, float line_leeway, const Tuning *t) noexcept nogil
cdef bint find_epipolar_geometry(Model *model, Pool *pool, Pool *sample, float threshold, const Tuning *t) noexcept nogil
