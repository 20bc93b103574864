"""Refits each match's local map to its neighbours, and drops the matches that they do not predict."""

from libc.math cimport INFINITY, fabsf

from ..geometry.linear cimport determinant, squared, squared_entries
from ..geometry.local_fit cimport Fit, Offsets, agrees, fit_affine
from ..geometry.neighbours cimport Nearest, find_nearest
from ..hardware.team cimport KEYPOINTS_PER_CHUNK
from .candidates cimport distinctness
from .matches cimport Match, reject, update_anchors
from .settings cimport NONE
from .transfer cimport Link, set_map

cdef enum:
    LEAST_SUPPORT = 3  # agreeing neighbours; as many as fix an affine map
    FAILED = -1

cdef float USUAL_MISS = 1.1  # in gates
# A distinctive match may miss by this many units: at a depth edge, its neighbours lie on another surface.
cdef float DISTINCT_MISS = 7
cdef float FLATTEST = 12  # squared entries over determinant: a slant of 85 degrees

cdef struct Trial:
    Verifier *verifier
    const Candidates *candidates
    Matches *matches
    Batch batch
    float gate, map_error


cdef int start_verifier(Verifier *verifier, int size, Arena arena) except -1 nogil:
    verifier[0] = Verifier(<Support *>arena.take(size, sizeof(Support)), <float *>arena.take(size, sizeof(float)))
    return 0


cdef int verify(Verifier *verifier, const Candidates *candidates, Matches *matches, Batch batch, float gate,
                float map_error, Team team) except -1 nogil:
    """Returns how many of the batch passed, and lists their misses. `map_error` is that of their maps so far."""
    cdef Trial trial = Trial(verifier, candidates, matches, batch, gate, map_error)
    cdef int n, kept = 0
    update_anchors(matches)
    team.run(judge_matches, &trial, batch.count, KEYPOINTS_PER_CHUNK // 2)
    for n in range(batch.count):
        if verifier.misses[n] == FAILED:
            reject(matches, batch.members[n])
        else:
            verifier.misses[kept] = verifier.misses[n]
            kept += 1
    return kept


cdef void judge_matches(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Trial *trial = <Trial *>context
    cdef int n
    for n in range(start, stop):
        trial.verifier.misses[n] = judge(trial, trial.batch.members[n])


cdef void gather(const Candidates *c, const Matches *matches, int i, int *peers, Offsets *offsets) noexcept nogil:
    """Lists as peers the nearest anchors that share neither of the match's sites."""
    cdef const Link *here = &matches.match[i].link
    cdef const Link *other
    cdef Nearest near
    cdef int k, j, count = 0, train_site = c.train.site[matches.partner[i]]
    find_nearest(&matches.anchors, here.x, here.y, PEERS, INFINITY, &near)
    for k in range(near.count):
        j = peers[count] = near.index[k]
        other = &matches.match[j].link
        offsets.x[count], offsets.y[count] = other.x - here.x, other.y - here.y
        offsets.u[count], offsets.v[count] = other.u - here.u, other.v - here.v
        count += (c.query.site[j] != c.query.site[i]) & (c.train.site[matches.partner[j]] != train_site)
    offsets.count = count


cdef float judge(const Trial *trial, int i) noexcept nogil:
    """Refits match i without itself. Returns its squared miss, or FAILED."""
    cdef Match *match = &trial.matches.match[i]
    cdef int *peers = trial.verifier.support[i].peers
    cdef Offsets offsets
    cdef int k, support = 0
    gather(trial.candidates, trial.matches, i, peers, &offsets)
    cdef Fit fit = fit_affine(&offsets, &match.link.forward, trial.gate, trial.map_error)
    for k in range(offsets.count):
        peers[support] = peers[k]
        support += agrees(&offsets, k)
    peers[support], trial.verifier.support[i].fitted_at = NONE, trial.matches.clock

    cdef float gate = trial.gate * trial.gate, distinct = distinctness(trial.candidates, i, trial.matches.partner[i], match.distance)
    cdef float miss = squared(fit.u, fit.v) / (<float>1 + fit.spread)
    cdef float allowed = USUAL_MISS * USUAL_MISS * gate + distinct * DISTINCT_MISS * DISTINCT_MISS
    if support < LEAST_SUPPORT or not miss < allowed:
        return FAILED
    if not FLATTEST * fabsf(determinant(&fit.map)) > squared_entries(&fit.map):
        return FAILED
    set_map(&match.link, fit.map)
    match.miss_u, match.miss_v = fit.u, fit.v
    match.confidence = confidence(squared(fit.u, fit.v) / gate, <float>support / offsets.count, distinct)
    return miss


cdef inline float confidence(float miss, float agreeing, float distinctness) noexcept nogil:
    """The share of neighbours that agree; a third less for an ambiguous descriptor; halved by a miss of a gate."""
    return agreeing * (<float>2 + distinctness) / <float>3 / (<float>1 + miss)
