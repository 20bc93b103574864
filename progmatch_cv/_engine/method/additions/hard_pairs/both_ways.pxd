from ....hardware.arena cimport Arena
from ....hardware.team cimport Team
from ...paper.candidates cimport Candidates
from ...settings cimport Options
from ..outcome cimport Outcome

# Finds the train keypoints' candidates in the query image. That needs the two images, which only the caller of the method has.
ctypedef int (*FindBackward)(void *images, Candidates *found, const Options *options) except -1 nogil

cdef struct BackwardSearch:
    FindBackward find
    void *images

cdef int search_backward(Candidates *found, const BackwardSearch *search, const Candidates *forward, const Options *options,
                         Arena arena, Team team) except -1 nogil
cdef int merge_both_ways(const Candidates *candidates, Outcome *forward, Outcome *backward, Arena arena) except -1 nogil
