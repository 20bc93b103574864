from ....geometry.linear cimport Linear
from ....hardware.arena cimport Arena
from ....hardware.team cimport Team
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Batch
from ...settings cimport Calibration

cdef struct Hypotheses:  # seeds, and for each a local map with enough inliers. NULL stands for the keypoints' own frames
    Batch seeds
    Linear *maps
    float *inliers

cdef int find_local_maps(Hypotheses *found, const Candidates *candidates, Batch neighbours, Batch seeds, int most, Arena arena, Team team) except -1 nogil
cdef int judge_frames(const Candidates *candidates, Hypotheses found, Calibration *calibration, Arena arena) except -1 nogil
cdef bint is_mirrored(Hypotheses found) noexcept nogil
