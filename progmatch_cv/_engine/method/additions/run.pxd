from ...hardware.arena cimport Arena
from ...hardware.team cimport Team
from ..paper.candidates cimport Candidates
from ..paper.field cimport Field
from ..paper.growth cimport Growth
from ..paper.matches cimport Batch, Matches
from ..settings cimport Calibration, Options
from .growth.verification cimport Verifier
from .outcome cimport Outcome
from .preparation cimport Prepared
from .regions.rejection cimport RegionFilter, Stage

cdef struct Run:  # what the steps own. Each is handed only its own part
    const Prepared *prepared
    const Candidates *candidates
    const Options *options
    Outcome *outcome
    Matches *matches
    Calibration *calibration
    Field field
    Growth growth
    Verifier verifier
    RegionFilter filter

cdef Run *start_run(const Prepared *prepared, const Candidates *candidates, const Options *options, Outcome *outcome, Verifier verifier,
                    Arena arena) except NULL nogil
cdef int veto(Run *run) except -1 nogil
cdef const int *backed_partners(const Run *run, Arena arena) except NULL nogil
cdef int reject(Run *run, Stage stage, Arena arena) except -1 nogil
cdef int grow_from_own_frames(Run *run, Batch distinctive, Arena arena, Team team) except -1 nogil
cdef int grow_from_local_ransac(Run *run, Arena arena, Team team) except -1 nogil
cdef int grow_from_unmatched(Run *run, Batch seeds, Arena arena, Team team) except -1 nogil
cdef int grow_from_proved(Run *run, Arena arena, Team team) except -1 nogil
cdef int fit_motions(Run *run, Arena arena, Team team) except -1 nogil
