from ....hardware.team cimport Team
from ...paper.field cimport Field
from ...paper.growth cimport Growth
from ...settings cimport Calibration, Options

cdef struct Haste:  # A keypoint with one close guide is settled: a later round would look at the same place again.
    float close_guide  # the most variance of such a guide, in units of the least. With 0 no keypoint is settled
    bint skips_settled

cdef int propose_guided_labels(Growth *growth, Field *field, const Calibration *calibration, const Options *options,
                               Haste haste, Team team) except -1 nogil
