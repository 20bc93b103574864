"""From the search's results to candidates with their rivals, frames and units, the seeds, and what the floor proves."""

from libc.math cimport sqrt

from ...search.kernels cimport PM_BITS
from ..paper.candidates cimport is_masked, read_search
from ..paper.seeds cimport keep_closest, list_distinctive
from .floor.proof cimport find_proof
from .floor.units cimport magnify_object
from .reach cimport allow_for_reach
from .rivals cimport hold_against_all, measure_rivals
from .seeds.views cimport choose_frames


cdef const Prepared *prepare(const Candidates *searched, const Options *o, bint may_magnify, Arena arena, Team team) except NULL nogil:
    """If the best group of matches is small in its image, it starts again in finer units."""
    cdef Prepared *p = <Prepared *>arena.take(1, sizeof(Prepared))
    cdef Candidates measured = searched[0], finer = searched[0]
    p.searched = searched[0]
    allow_for_reach(&measured, arena, team)
    measure_rivals(&measured, o.one_to_one, arena)
    list_seeds(&p.seeds, &measured, o, arena)
    if is_masked(&measured):
        hold_against_all(&measured, arena, team)
    choose_frames(&p.candidates, &measured, p.seeds, arena)
    keep_closest(&p.seeds, &p.candidates, o.max_seeds, arena)
    find_proof(&p.proof, &p.candidates, o, arena, team)
    if may_magnify and magnify_object(&finer, &p.proof, arena):
        read_search(&finer, arena, team)
        return prepare(&finer, o, False, arena, team)
    return p


cdef int list_seeds(Batch *seeds, const Candidates *c, const Options *o, Arena arena) except -1 nogil:
    # The ratio is one of Hamming distances, of which ours are the roots.
    return list_distinctive(seeds, c, sqrt(o.seed_ratio) if c.codes.index.metric == PM_BITS else o.seed_ratio, arena)
