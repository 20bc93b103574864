from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .candidates cimport Candidates
from .field cimport Field
from .matches cimport Matches
from .settings cimport Calibration, Options

cdef struct Growth:  # what need not be looked at again
    int last_round_at
    float *reach  # how far a keypoint's nearest matches were at its last visit, squared

cdef int start_growth(Growth *growth, const Candidates *candidates, Arena arena) except -1 nogil
cdef int propose_labels(Growth *growth, Field *field, const Calibration *calibration, const Options *options,
                        Team team) except -1 nogil
