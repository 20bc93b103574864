from ....hardware.arena cimport Arena
from ....hardware.team cimport Team
from ...paper.candidates cimport Candidates
from ...settings cimport Options
from .ratio_test cimport Distinctive

cdef struct Group:  # distinctive matches that are joined by their agreement
    int witnesses
    float evidence
    bint is_proved

cdef struct Proof:
    int count
    Distinctive *match
    Group *group  # at the number of its first match
    int *partner  # of each query keypoint in a proved group, or NONE
    int best  # the group with most evidence, or NONE
    float evidence  # of all proved groups, so 0 if there is none

cdef int find_proof(Proof *proof, const Candidates *candidates, const Options *options, Arena arena, Team team) except -1 nogil
