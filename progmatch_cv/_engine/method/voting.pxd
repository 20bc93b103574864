from ..geometry.linear cimport Linear
from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .candidates cimport Candidates
from .matches cimport Batch
from .settings cimport Calibration

cdef struct Elected:  # the seeds for which a map won enough votes, and those maps
    Batch seeds
    Linear *maps

cdef int hold_poll(Elected *elected, const Candidates *candidates, Batch voters, Batch standing, int most, Arena arena, Team team) except -1 nogil
cdef int judge_frames(const Candidates *candidates, Elected elected, Calibration *calibration, Arena arena) except -1 nogil
cdef bint is_mirrored(Elected elected) noexcept nogil
