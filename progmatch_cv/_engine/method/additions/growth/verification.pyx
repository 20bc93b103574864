"""Refits each match's local map to its neighbours, and drops the outliers: the matches that the fit does not predict."""

from libc.math cimport INFINITY

from ....geometry.linear cimport Linear, is_too_flat, squared
from ....geometry.neighbours cimport search_packet
from ....geometry.packets cimport ABSENT, PACKET, Fits, Offsets, Packet, aim, map_in, set_offset
from ....hardware.team cimport KEYPOINTS_PER_CHUNK
from ...paper.matches cimport Match, reject, update_anchors
from ...paper.transfer cimport Link, set_map
from ...settings cimport NONE
from ...tuning cimport Tuning
from ..evidence cimport are_on_grids, distinctness, match_evidence
from ..regions.traits cimport measure_traits

cdef enum:
    FAILED = -1

cdef struct Trial:
    Verifier *verifier
    const Candidates *candidates
    Matches *matches
    Batch batch
    float threshold, map_error, least_distinct


cdef int start_verifier(Verifier *verifier, int size, Arena arena) except -1 nogil:
    verifier[0] = Verifier(<Support *>arena.take(size, sizeof(Support)), <float *>arena.take(size, sizeof(float)))
    return 0


cdef int verify(Verifier *verifier, const Candidates *candidates, Matches *matches, Batch batch, float threshold,
                float map_error, Team team) except -1 nogil:
    """Returns how many of the batch passed, and lists their squared residuals. `map_error` is that of their maps so far."""
    cdef const Tuning *t = candidates.tuning
    cdef Trial trial = Trial(verifier, candidates, matches, batch, threshold, map_error,
                             t.grid_distinct if are_on_grids(candidates) else -INFINITY)
    cdef int n, kept = 0
    update_anchors(matches)
    team.run(judge_matches, &trial, batch.count, KEYPOINTS_PER_CHUNK)
    for n in range(batch.count):
        if verifier.residuals[n] == FAILED:
            reject(matches, batch.members[n])
        else:
            verifier.residuals[kept] = verifier.residuals[n]
            kept += 1
    return kept


cdef void judge_matches(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Trial *trial = <Trial *>context
    cdef const Link *link
    cdef Packet near
    cdef Offsets offsets
    cdef Fits fits
    cdef int first = start, lanes, lane
    while first < stop:
        lanes = min(PACKET, stop - first)
        for lane in range(PACKET):
            link = &trial.matches.match[trial.batch.members[first + min(lane, lanes - 1)]].link
            aim(&near, lane, link.x, link.y, INFINITY)
            fits.a[lane], fits.b[lane], fits.c[lane], fits.d[lane] = link.forward.a, link.forward.b, link.forward.c, link.forward.d
        search_packet(trial.candidates.loops, &trial.matches.anchors, PEERS, PACKET, &near)
        for lane in range(PACKET):
            gather(trial, trial.batch.members[first + min(lane, lanes - 1)], &near, lane, &offsets)
        trial.candidates.loops.fit_affine(&offsets, trial.threshold, trial.map_error, &trial.candidates.tuning.fit, &fits)
        for lane in range(lanes):
            trial.verifier.residuals[first + lane] = judge(trial, trial.batch.members[first + lane], &near, &fits, lane)
        first += PACKET


cdef inline void gather(const Trial *trial, int i, Packet *near, int lane, Offsets *offsets) noexcept nogil:
    """Takes as peers the nearest anchors that share neither of the match's sites. The others become infinitely far."""
    cdef const Matches *matches = trial.matches
    cdef const int *train_site = trial.candidates.train.site
    cdef Link here = matches.match[i].link
    cdef const Link *other
    cdef int k, j, own = matches.site_anchor[matches.site[i]], taken = train_site[matches.partner[i]]
    offsets.count = min(PEERS, matches.anchors.size)
    for k in range(offsets.count):
        j = near.index[k][lane]
        other = &matches.match[j].link
        set_offset(offsets, k, lane, other.x - here.x, other.y - here.y, other.u - here.u, other.v - here.v)
        if (j == own) | (train_site[matches.partner[j]] == taken):
            offsets.u[k][lane], near.squared_distance[k][lane] = ABSENT, INFINITY


cdef inline float judge(const Trial *trial, int i, const Packet *near, const Fits *fits, int lane) noexcept nogil:
    """Takes the fit of match i, which left i itself out. Returns its squared residual, or FAILED."""
    cdef const Tuning *t = trial.candidates.tuning
    cdef Match *match = &trial.matches.match[i]
    cdef int *peers = trial.verifier.support[i].peers
    cdef int k, inliers = 0, outliers = 0
    cdef bint agrees
    cdef Linear fitted = map_in(fits, lane)
    cdef float reach = 0, u = fits.u[lane], v = fits.v[lane], vicinity = trial.candidates.query.vicinity
    for k in range(near.count[lane]):
        peers[inliers], agrees = near.index[k][lane], fits.error[k][lane] < 1
        inliers += agrees
        reach = near.squared_distance[k][lane] if agrees else reach
        outliers += (not agrees) & (near.squared_distance[k][lane] < vicinity)
    peers[inliers], trial.verifier.support[i].fitted_at = NONE, trial.matches.clock

    cdef float threshold = trial.threshold * trial.threshold, distinct = distinctness(trial.candidates, i, trial.matches.partner[i], match.distance)
    cdef float residual = squared(u, v) / (<float>1 + fits.spread[lane]), sure = min(max(distinct, <float>0) / t.fully_distinct, <float>1)
    if trial.candidates.reach:  # A descriptor that reaches far is as distinct a few pixels off, so it excuses no residual.
        sure = 0
    if t.neighbour_worth * inliers + max(distinct, <float>0) < t.needed_support or distinct < trial.least_distinct:
        return FAILED
    if not residual < t.usual_limit * t.usual_limit * threshold + sure * t.distinct_limit * t.distinct_limit:
        return FAILED
    if is_too_flat(&fitted, t.flattest):
        return FAILED
    set_map(&match.link, fitted)
    cdef float agreement = (inliers + t.prior_inliers) / (inliers + outliers + t.prior_inliers + t.prior_outliers) / (<float>1 + squared(u, v) / threshold)
    match.residual.u, match.residual.v, match.distinctness = u, v, distinct
    match.evidence = match_evidence(trial.candidates, distinct, agreement)
    match.agreement = agreement
    measure_traits(&trial.verifier.support[i].traits, trial.candidates, match, i, trial.matches.partner[i], inliers, reach, trial.threshold)
    return residual
