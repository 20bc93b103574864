"""The rows of `region_table`. Only a call that asks for that table keeps a log."""

from ...paper.candidates cimport Candidates
from ...settings cimport NONE
from .measures cimport Region

STAGES = "seeded", "growing", "grown", "modelled"


class Log(list):
    """`present` holds the matches as they were at the last call of `log_changes`."""

    present = frozenset()


cdef int log_verdict(const RegionFilter *f, Batch matched, int number, float least, int stage) except -1 nogil:
    """`kept` is the fitted decision. The region's `proved` pairs stay in any case."""
    if not f.log:
        return 0
    cdef const Region *region = &f.survey.region[number]
    cdef int i
    with gil:
        members = [i for i in matched.members[:matched.count] if f.survey.number[f.regions.root[i]] == number]
        (<object>f.log).append({
            "stage": STAGES[stage], "kept": region.is_kept, "odds": region.final_odds, "least_odds": least,
            "pairs": [pair_at(f, i) for i in members],
            "proved": [pair_at(f, i) for i in members if f.matches.partner[i] == f.proof.partner[i]],
            "measurements": region.measurements, "standing": region.standing,
        })
    return 0


cdef int log_pair(const RegionFilter *f, const Corroboration *found, float odds) except -1 nogil:
    """The verdict on a doubtful pair."""
    if not f.log:
        return 0
    with gil:
        (<object>f.log).append({
            "stage": "pair", "kept": odds >= f.candidates.tuning.least_real_odds, "pair_odds": odds, "corroboration": found[0],
            "pairs": [pair_at(f, i) for i in range(f.matches.size) if f.matches.partner[i] != NONE],
        })
    return 0


cdef int log_changes(const RegionFilter *f, const char *step) except -1 nogil:
    """Gives a row to the matches that came since the last call, and one to those that went. With no `step`, it only takes note of them."""
    if not f.log:
        return 0
    with gil:
        log = <object>f.log
        before, log.present = log.present, frozenset([pair_at(f, i) for i in range(f.matches.size) if f.matches.partner[i] != NONE])
        for kept, pairs in ((False, before - log.present), (True, log.present - before)):
            if step and pairs:
                log.append({"stage": step.decode(), "kept": kept, "pairs": sorted(pairs)})
    return 0


cdef tuple pair_at(const RegionFilter *f, int i):
    cdef const Candidates *c = f.candidates
    return c.query.tree.row[i], c.train.tree.row[f.matches.partner[i]]
