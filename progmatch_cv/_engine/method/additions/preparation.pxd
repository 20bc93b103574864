from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Batch
from ..settings cimport Options
from .floor.proof cimport Proof

cdef struct Prepared:  # all that the default preset knows before its first field
    Candidates searched  # in the pair's units, and otherwise as the search left them
    Candidates candidates  # with their rivals and their true frames
    Batch seeds
    Proof proof

cdef const Prepared *prepare(const Candidates *searched, const Options *options, bint may_magnify, Arena arena, Team team) except NULL nogil
cdef int list_seeds(Batch *seeds, const Candidates *candidates, const Options *options, Arena arena) except -1 nogil
