"""Matches the keypoints that have a candidate which fits a motion's model, however far from other matches.

Those at the rim are what pins a homography or a pose down.
"""

from libc.math cimport INFINITY, fabsf

from ....geometry.linear cimport Linear, is_too_flat, log_zoom, squared, turn_error
from ....geometry.neighbours cimport Nearest, find_nearest
from ....geometry.two_view cimport HOMOGRAPHY, measure_residuals
from ...paper.candidates cimport candidate, candidate_distance, own_log_zoom, place
from ...paper.matches cimport Batch, Match, claim, list_keypoints, record, update_anchors
from ...paper.transfer cimport Link, one_way, set_map
from ...settings cimport NONE
from ...tuning cimport Tuning
from ..evidence cimport distinctness, match_evidence
from ..regions.traits cimport measure_traits

cdef enum:
    GUIDES = 4  # the nearest matches, of which one must agree


cdef int recover(const Candidates *c, Matches *m, Support *support, const Calibration *calibration,
                  const Model *model, int motion, Pairs *p, int *members) noexcept nogil:
    """Returns how many it matched. `p` and `members` are scratch memory, with room for each query keypoint."""
    cdef float tolerance = model.tolerance
    cdef int rank, i, j, n, before = m.count
    cdef bint is_shared = not m.one_to_one
    update_anchors(m)
    m.clock += 1
    cdef Batch unmatched = list_keypoints(m, False)
    for rank in range(c.k):
        p.count = 0
        for n in range(unmatched.count):
            i = unmatched.members[n]
            j = candidate(c, i, rank)
            members[p.count] = i
            p.count += (m.partner[i] == NONE) & (j != NONE) & (is_shared | (m.owner[max(j, 0)] == NONE))
        for n in range(p.count):
            i, j = members[n], candidate(c, members[n], rank)
            p.x[n], p.y[n], p.u[n], p.v[n] = c.query.tree.x[i], c.query.tree.y[i], c.train.tree.x[j], c.train.tree.y[j]
        measure_residuals(model, p)
        for n in range(p.count):
            if squared(p.residual_u[n], p.residual_v[n]) < tolerance * tolerance:
                admit(c, m, &support[members[n]], calibration, model, motion, members[n], rank)
    return m.count - before


cdef void admit(const Candidates *c, Matches *m, Support *support, const Calibration *calibration,
                const Model *model, int motion, int i, int rank) noexcept nogil:
    cdef int j = candidate(c, i, rank), guide = NONE
    cdef float distance = candidate_distance(c, i, rank), distinct = distinctness(c, i, j, distance)
    cdef Link link
    # Candidates from near a line are apt to fit it, so for them the model makes up for nothing.
    if distinct < (0 if c.is_along_lines else c.tuning.least_recovered) or m.one_to_one and m.owner[j] != NONE:
        return
    place(c, &link, i, j)
    if model.kind == HOMOGRAPHY:
        set_map(&link, tangent(model.m, &link))
        if is_too_flat(&link.forward, c.tuning.flattest):
            return
    else:
        guide = find_guide(m, &link, motion, c.tuning)
        if guide == NONE:
            return
        set_map(&link, m.match[guide].link.forward)
    if calibration.trusts_angles and not turn_error(&link.forward, &c.query.patch[i], &c.train.patch[j]) < c.tuning.largest_turn:
        return
    if calibration.trusts_sizes and not fabsf(own_log_zoom(c, i, j) - log_zoom(&link.forward)) < c.tuning.largest_zoom:
        return
    claim(m, i, j)
    record(m, i, &link, distance, m.last_round + 1)
    cdef Match *match = &m.match[i]
    match.distinctness, match.agreement, match.motion = distinct, 1, motion
    match.evidence = match_evidence(c, distinct, match.agreement)
    measure_traits(&support.traits, c, match, i, j, 0, c.query.vicinity, calibration.threshold)
    support.peers[0], support.peers[1], support.fitted_at = guide, NONE, m.clock


cdef inline Linear tangent(const float *h, const Link *at) noexcept nogil:
    cdef float scale = <float>1 / (h[6] * at.x + h[7] * at.y + h[8])
    return Linear((h[0] - at.u * h[6]) * scale, (h[1] - at.u * h[7]) * scale, (h[3] - at.v * h[6]) * scale, (h[4] - at.v * h[7]) * scale)


cdef int find_guide(const Matches *m, const Link *link, int motion, const Tuning *t) noexcept nogil:
    """An epipolar line leaves much to chance, so a nearby match of the motion must roughly agree too."""
    cdef const Link *other
    cdef Nearest near
    cdef float du, dv
    cdef int k
    find_nearest(&m.anchors, link.x, link.y, GUIDES, INFINITY, &near)
    for k in range(near.count):
        other = &m.match[near.index[k]].link
        du, dv = link.u - other.u, link.v - other.v
        if m.match[near.index[k]].motion == motion and (
            one_way(&other.forward, link.x - other.x, link.y - other.y, du, dv)
            < t.recovery_floor * t.recovery_floor + t.recovery_slack * t.recovery_slack * squared(du, dv)
        ):
            return near.index[k]
    return NONE
