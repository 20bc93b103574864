from ...geometry.packets cimport Packet
from ...hardware.arena cimport Arena
from ...hardware.team cimport KEYPOINTS_PER_CHUNK, Team
from ..settings cimport Options
from .candidates cimport Candidates
from .field cimport Field
from .matches cimport Matches

cdef enum:
    VISITS_PER_CHUNK = 2 * KEYPOINTS_PER_CHUNK

cdef struct Growth:  # what need not be looked at again
    int last_round_at
    float *reach  # how far a keypoint's nearest matches were at its last visit, squared

cdef struct Round:
    Growth *growth
    Field *field
    const Matches *matches
    const Options *options

cdef int start_growth(Growth *growth, const Candidates *candidates, Arena arena) except -1 nogil
cdef int propose_labels(Growth *growth, Field *field, const Options *options, Team team) except -1 nogil
cdef int list_waiting(const Round *round, int start, int stop, int *waiting) noexcept nogil
cdef int find_anchors(Round *round, const int *keypoints, int count, Packet *near, int *lanes) noexcept nogil
