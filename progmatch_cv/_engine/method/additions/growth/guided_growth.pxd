from ....hardware.team cimport Team
from ...paper.field cimport Field
from ...paper.growth cimport Growth
from ...settings cimport Calibration, Options

cdef int propose_guided_labels(Growth *growth, Field *field, const Calibration *calibration, const Options *options,
                               Team team) except -1 nogil
