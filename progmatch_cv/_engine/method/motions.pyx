"""One model for each rigid motion, and what follows from it.

A model judges a match only where the match's neighbours follow the model too. So a second object
or a bend in the surface is not cut off: it only has to stand on its own evidence.
"""

from libc.math cimport INFINITY, fabsf, sqrtf
from libc.stdio cimport printf
from libc.string cimport memset

from ..geometry.linear cimport Linear, determinant, log_zoom, squared, turn_error
from ..geometry.neighbours cimport Nearest, find_nearest
from ..geometry.two_view cimport HOMOGRAPHY, measure_residuals
from .candidates cimport candidate, candidate_distance, own_log_zoom, place
from .evidence cimport distinctness, exclusive_share, match_evidence, needed_evidence
from .matches cimport Match, claim, update_anchors, withdraw
from .regions cimport Standard, cull, join, weigh
from .rigid_model cimport SAMPLE_SIZE, Pool, find_model, start_pool, tolerance_of
from .settings cimport NONE
from .transfer cimport Link, one_way, set_map
from .verification cimport is_current

cdef int MAX_MOTIONS = 6, LEAST_LEFT = 4
cdef float LEAST_VOTE = 0.5  # nats; a match with no evidence of its own still sits well among its neighbours
cdef float LONE_VOTER = 1.5  # nats; unmatched candidates as distinctive as this help to find a model
cdef float DEPARTURE = 0.75  # in tolerances: the mean residual of a neighbourhood that no longer follows the model
cdef float LEAST_FOLLOWING = 0.25  # of a region; with less, the model only crosses it
cdef float OWN_MOTION = 1.5, OWN_DENSITY = 0.5
cdef float PLANE_LONE = -4, EPIPOLAR_LONE = -2
cdef float LONE_TURN = 0.25, LONE_ZOOM = 0.6
cdef float LONE_FLOOR = 10, LONE_SLACK = 0.5, SIZE_POWER = 0.3
cdef float PLANE_BACKING = 0.15, PLANE_SURE = 0.1, PLANE_SIZE = 0.1, SURE_SLACK = 0.15, SIZE_SLACK = 0.3, BACKING = 0.4, SURE = 5, TRIM = 1, PIXELS = 2, PLANE_PIXELS = 2.6, OWN_OVERLAP = 1
cdef int DEBUG = 0

cdef struct Scene:
    const Candidates *candidates
    const Calibration *calibration
    Matches *matches
    Regions *regions
    Support *support
    Model model
    Pool pool, sample
    int *member  # the query keypoint of each pair in the pool
    int *place  # and the inverse, for matches
    float *following  # at each root
    uint8_t *follows


cdef int enforce_motions(const Candidates *c, Matches *matches, Regions *regions, Support *support,
                         const Calibration *calibration, bint may_add, Arena arena) except -1 nogil:
    cdef Scene s
    cdef int size = matches.size, motion, i, planes = 0
    s.candidates, s.calibration, s.matches, s.regions, s.support = c, calibration, matches, regions, support
    start_pool(&s.pool, size, arena)
    start_pool(&s.sample, SAMPLE_SIZE, arena)
    s.member, s.place = <int *>arena.take(size, sizeof(int)), <int *>arena.take(size, sizeof(int))
    s.following, s.follows = <float *>arena.take(size, sizeof(float)), <uint8_t *>arena.take(size, 1)
    for motion in range(MAX_MOTIONS):
        if fill_pool(&s, motion == 0) < LEAST_LEFT or not find_model(&s.model, &s.pool, &s.sample, calibration.gate):
            break
        if not assign(&s, motion):
            break
        planes |= (s.model.kind == HOMOGRAPHY) << motion
        if DEBUG:
            printf("motion %d kind %d pool %d gate %.2f left %d\n", motion, s.model.kind, s.pool.pairs.count, calibration.gate, matches.count)
        if motion == 0:
            cull(regions, c, matches, support, Standard(OWN_MOTION * needed_evidence(c), 0, OWN_DENSITY, 1))
        if may_add:
            recover(&s, motion)
    join(regions, matches, support, False)
    for motion in range(MAX_MOTIONS):
        if planes >> motion & 1:
            merge(&s, motion)
    return 0


cdef void merge(Scene *s, int motion) noexcept nogil:
    """All that one homography moves is one region. An epipolar geometry may span two objects, so it merges none."""
    cdef int i, first = NONE
    cdef int *root = s.regions.root
    memset(s.follows, 0, s.matches.size)
    for i in range(s.matches.size):
        if s.matches.partner[i] != NONE and s.matches.match[i].motion == motion:
            s.follows[root[i]] = True
            first = root[i] if first == NONE else first
    for i in range(s.matches.size):
        if s.follows[root[i]]:
            root[i] = first


cdef inline void add_to_pool(Scene *s, int i, int j, float vote, bint is_matched) noexcept nogil:
    cdef const Candidates *c = s.candidates
    cdef Pairs *p = &s.pool.pairs
    cdef int n = p.count
    p.x[n], p.y[n], p.u[n], p.v[n] = c.query.tree.x[i], c.query.tree.y[i], c.train.tree.x[j], c.train.tree.y[j]
    p.weight[n] = fabsf(determinant(&c.train.patch[j])) ** -SIZE_POWER if s.calibration.trusts_sizes else 1  # large keypoints are vague
    s.pool.vote[n], s.pool.is_matched[n], s.member[n], s.place[i] = vote, is_matched, i, n
    p.count += 1


cdef int fill_pool(Scene *s, bint with_lone) noexcept nogil:
    """Takes the matches that no model explains yet, and the lone candidates. Returns the number of those matches."""
    cdef const Candidates *c = s.candidates
    cdef const Matches *m = s.matches
    cdef int i, j, count = 0
    cdef float evidence
    s.pool.pairs.count = 0
    for i in range(m.size):
        j = candidate(c, i, 0)
        if m.partner[i] != NONE and m.match[i].motion == NONE:
            add_to_pool(s, i, m.partner[i], LEAST_VOTE + m.match[i].evidence * exclusive_share(c, i), True)
            count += 1
        elif with_lone and m.partner[i] == NONE and j != NONE and m.owner[j] == NONE:
            evidence = distinctness(c, i, j, candidate_distance(c, i, 0))
            if evidence > LONE_VOTER:
                add_to_pool(s, i, j, evidence - LONE_VOTER, False)
    return count


cdef int assign(Scene *s, int motion) noexcept nogil:
    """Gives the motion to the matches that follow the model, less the stray ones. Returns how many got it."""
    cdef Matches *m = s.matches
    cdef const Pairs *p = &s.pool.pairs
    cdef const int *peer
    cdef const int *root = s.regions.root
    cdef float u, v, share, allowed, usual = 0, total = 0, tolerance = tolerance_of(&s.model, s.calibration.gate)
    cdef int n, i, count, assigned = 0
    cdef bint is_plane = s.model.kind == HOMOGRAPHY
    memset(s.following, 0, m.size * sizeof(float))
    for n in range(p.count):
        i = s.member[n]
        if m.partner[i] == NONE:
            continue
        u, v, count, peer = 0, 0, 0, s.support[i].peers
        while peer[0] != NONE:
            if is_current(m, s.support, i, peer[0]) and m.match[peer[0]].motion == NONE:
                u, v, count = u + p.residual_u[s.place[peer[0]]], v + p.residual_v[s.place[peer[0]]], count + 1
            peer += 1
        s.follows[i] = squared(u + p.residual_u[n], v + p.residual_v[n]) < squared(DEPARTURE * tolerance * (count + 1), 0)
        s.following[root[i]] += s.follows[i] - LEAST_FOLLOWING
        share = (PLANE_BACKING if is_plane else BACKING) / max(1, count)
        p.gain[n] = min(squared(p.residual_u[n], p.residual_v[n]), squared(p.residual_u[n] - share * u, p.residual_v[n] - share * v))
        usual += p.weight[n]
        total += 1
    usual /= total
    cdef float trimmed = max(TRIM * tolerance, min((PLANE_PIXELS if is_plane else PIXELS) * s.candidates.train.pixel, 3 * tolerance))
    for n in range(p.count):
        i = s.member[n]
        if m.partner[i] != NONE and s.following[root[i]] > 0:
            allowed = trimmed * (1 + (PLANE_SURE if is_plane else SURE_SLACK) * min(1, max(0, m.match[i].distinctness / SURE))) * max(1, usual / p.weight[n]) ** (PLANE_SIZE if is_plane else SIZE_SLACK)
            if s.follows[i] and p.gain[n] > allowed * allowed:
                withdraw(m, i)
            elif s.follows[i] or squared(p.residual_u[n], p.residual_v[n]) < tolerance * tolerance:
                m.match[i].motion = motion
                assigned += 1
    return assigned


cdef void recover(Scene *s, int motion) noexcept nogil:
    """Matches the keypoints that have a candidate which fits the model, however far from other matches."""
    cdef const Candidates *c = s.candidates
    cdef Matches *m = s.matches
    cdef Pairs *p = &s.pool.pairs
    cdef float tolerance = tolerance_of(&s.model, s.calibration.gate)
    cdef int rank, i, j, n
    update_anchors(m)
    for rank in range(c.k):
        p.count = 0
        for i in range(m.size):
            j = candidate(c, i, rank)
            if m.partner[i] == NONE and j != NONE:
                n = p.count
                p.x[n], p.y[n], p.u[n], p.v[n], s.member[n] = c.query.tree.x[i], c.query.tree.y[i], c.train.tree.x[j], c.train.tree.y[j], i
                p.count += 1
        measure_residuals(&s.model, p)
        for n in range(p.count):
            if squared(p.residual_u[n], p.residual_v[n]) < tolerance * tolerance:
                admit(s, s.member[n], rank, motion)


cdef inline Linear tangent(const float *h, float x, float y, float u, float v) noexcept nogil:
    cdef float scale = <float>1 / (h[6] * x + h[7] * y + h[8])
    return Linear((h[0] - u * h[6]) * scale, (h[1] - u * h[7]) * scale, (h[3] - v * h[6]) * scale, (h[4] - v * h[7]) * scale)


cdef void admit(Scene *s, int i, int rank, int motion) noexcept nogil:
    """A line leaves much to chance, so with an epipolar model a nearby match must roughly agree too."""
    cdef const Candidates *c = s.candidates
    cdef Matches *m = s.matches
    cdef int j = candidate(c, i, rank), k, guide = NONE
    cdef bint is_plane = s.model.kind == HOMOGRAPHY
    cdef float distance = candidate_distance(c, i, rank), distinct = distinctness(c, i, j, distance), du, dv
    cdef Link link
    cdef const Link *other
    cdef Nearest near
    if distinct < (PLANE_LONE if is_plane else EPIPOLAR_LONE) or m.one_to_one and m.owner[j] != NONE:
        return
    place(c, &link, i, j)
    if is_plane:
        set_map(&link, tangent(s.model.m, link.x, link.y, link.u, link.v))
    else:
        find_nearest(&m.anchors, link.x, link.y, 4, INFINITY, &near)
        for k in range(near.count - 1, -1, -1):
            other = &m.match[near.index[k]].link
            du, dv = link.u - other.u, link.v - other.v
            if m.match[near.index[k]].motion == motion and (
                one_way(&other.forward, link.x - other.x, link.y - other.y, du, dv) < LONE_FLOOR * LONE_FLOOR + LONE_SLACK * LONE_SLACK * squared(du, dv)
            ):
                guide, link.forward, link.backward = near.index[k], other.forward, other.backward
        if guide == NONE:
            return
    if s.calibration.trusts_angles and not turn_error(&link.forward, &c.query.patch[i], &c.train.patch[j]) < LONE_TURN:
        return
    if s.calibration.trusts_sizes and not fabsf(own_log_zoom(c, i, j) - log_zoom(&link.forward)) < LONE_ZOOM:
        return
    claim(m, i, j)
    m.match[i] = Match(link, distance, distinct, 0.5, match_evidence(distinct, 0.5), 0, m.last_round + 1, m.clock, motion, 0, 0)
    s.support[i].peers[0], s.support[i].peers[1], s.support[i].fitted_at = guide, NONE, m.clock
