from ....hardware.arena cimport Arena
from ...paper.candidates cimport Candidates
from .proof cimport Proof

cdef int magnify_object(Candidates *candidates, const Proof *proof, Arena arena) except -1 nogil
