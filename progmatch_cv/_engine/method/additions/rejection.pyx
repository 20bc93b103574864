"""Has the regions measured and decided, and withdraws the matches of those that are rejected."""

from ..paper.matches cimport Batch, list_matched, update_anchors, withdraw
from ..settings cimport NONE
from .region_decision cimport KEPT, MODELLED, Peers, decide
from .regions cimport join, measure_overlap, measure_peers, measure_regions

STAGES = "seeded", "growing", "grown", "unproven", "modelled"
VERDICTS = "kept", "too little evidence", "chance density", "not exclusive", "contradicts the model", "among a stronger region"


cdef int reject_regions(Regions *r, const Candidates *c, Matches *matches, const Support *support, Stage stage) except -1 nogil:
    """Returns how many matches went. A match that a model explains stays, whatever its region's verdict."""
    cdef int n, i, before = matches.count
    update_anchors(matches)
    cdef Batch matched = list_matched(matches)
    join(r, matches, matched, support, True)
    measure_regions(r, c, matches, matched)
    cdef Peers peers = measure_peers(r, c, matches)
    decide_all(r, c, &peers, stage)
    if stage != MODELLED and not c.seeks_clones:  # Only a region that passes the other rules can cover another.
        measure_overlap(r, c, matches)
        decide_all(r, c, &peers, stage)
    if r.log:
        with gil:
            log_verdicts(r, c, matches, matched, &peers, stage)
    for n in range(matched.count):
        i = matched.members[n]
        if r.verdict[r.root[i]] != KEPT and matches.match[i].motion == NONE:
            withdraw(matches, i)
    return before - matches.count


cdef void decide_all(Regions *r, const Candidates *c, const Peers *peers, Stage stage) noexcept nogil:
    cdef int n
    for n in range(r.roots.count):
        r.verdict[r.roots.members[n]] = decide(&r.region[r.roots.members[n]], peers, stage, c.tuning)


cdef log_verdicts(const Regions *r, const Candidates *c, const Matches *matches, Batch matched, const Peers *peers, Stage stage):
    cdef dict rows = {}
    cdef int n, i
    for n in range(r.roots.count):
        i = r.roots.members[n]
        verdict = VERDICTS[r.verdict[i] if matches.match[i].motion == NONE else KEPT]
        rows[i] = {"stage": STAGES[stage], "verdict": verdict, "region": r.region[i], "peers": peers[0], "pairs": []}
    for n in range(matched.count):
        i = matched.members[n]
        rows[r.root[i]]["pairs"].append((c.query.tree.row[i], c.train.tree.row[matches.partner[i]]))
    (<list>r.log).extend(rows.values())
