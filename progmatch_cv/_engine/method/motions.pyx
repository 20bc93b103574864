"""One model for each rigid motion, and what follows from it.

A model judges a match only where the match's neighbours follow the model too. So a second object
or a bend in the surface is not cut off: it only has to stand on its own evidence.
"""

from libc.math cimport fabsf, sqrtf
from libc.stdint cimport uint8_t
from libc.string cimport memset

from ..geometry.linear cimport determinant, squared
from ..geometry.two_view cimport HOMOGRAPHY, Model, Pairs
from .candidates cimport candidate, candidate_distance
from .evidence cimport distinctness, exclusive_share, needed_evidence, widest_ratio
from .matches cimport list_matched, withdraw
from .recovery cimport recover
from .regions cimport Standard, cull, join
from .rigid_model cimport SAMPLE_SIZE, Pool, find_model, start_pool, tolerance_of
from .settings cimport NONE
from .verification cimport is_current

cdef enum:
    MAX_MOTIONS = 6  # further objects keep their matches, and only go without a model
    LEAST_LEFT = 4  # matches, to fix a homography

cdef float LEAST_VOTE = 0.5  # nats; a match with no evidence of its own still sits well among its neighbours
cdef float LONE_VOTER = 1.5  # nats; unmatched candidates as distinctive as this help to find a model
cdef float DEPARTURE = 0.75  # in tolerances: the mean residual of a neighbourhood that no longer follows the model
cdef float LEAST_FOLLOWING = 0.25  # of a region; with less, the model only crosses it
# Detectors place a keypoint no better than this many pixels, however close the others fit. The limit stays
# between one tolerance and these many, so that an image's resolution matters little.
cdef float PLANE_PIXELS = 2.9, EPIPOLAR_PIXELS = 2, PLANE_WIDEST = 1.7, EPIPOLAR_WIDEST = 3
cdef float LEAST_PIXEL = 0.9  # units: a large image is soft, and its keypoints are placed no better than a usual one's
# Nats a site that a region needs to contradict the first motion. The wrong side of a dome has fewer,
# and an object that has moved has more.
cdef float OWN_DENSITY = 0.7
# The share of the votes that a model needs to contradict other regions. With less it may be the wrong one, and
# a homography may be only the largest plane of a deep scene.
cdef float EPIPOLAR_AUTHORITY = 0.5, PLANE_AUTHORITY = 0.75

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
                         const Calibration *calibration, bint may_add, bint wants_regions, Arena arena) except -1 nogil:
    """Returns how many matches the models added."""
    cdef Scene s
    cdef int size = matches.size, motion, planes = 0, recovered = 0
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
        if motion == 0 and has_authority(&s):
            cull(regions, c, matches, support, Standard(needed_evidence(c), 0, OWN_DENSITY, 1))
        if may_add:
            recovered += recover(c, matches, support, calibration, &s.model, motion, &s.pool.pairs, s.member)
    if not wants_regions:
        return recovered
    join(regions, matches, list_matched(matches), support, False)
    for motion in range(MAX_MOTIONS):
        if planes >> motion & 1:
            merge(&s, motion)
    return recovered


cdef bint has_authority(const Scene *s) noexcept nogil:
    """Of the first model, once it is assigned. The strays that it dropped count for it, as their neighbours follow it."""
    cdef float total = 0, against = 0
    cdef int n, i
    for n in range(s.pool.pairs.count):
        i = s.member[n]
        total += s.pool.vote[n] * s.pool.is_matched[n]
        against += s.pool.vote[n] * (s.matches.partner[i] != NONE and s.matches.match[i].motion == NONE)
    return total - against > total * (PLANE_AUTHORITY if s.model.kind == HOMOGRAPHY else EPIPOLAR_AUTHORITY)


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
    p.weight[n] = 1 / sqrtf(fabsf(determinant(&c.train.patch[j]))) if s.calibration.trusts_sizes else 1  # large keypoints are vague
    s.pool.vote[n], s.pool.is_matched[n], s.member[n], s.place[i] = vote, is_matched, i, n
    p.count += 1


cdef int fill_pool(Scene *s, bint with_lone) noexcept nogil:
    """Takes the matches that no model explains yet, and the lone candidates. Returns the number of those matches."""
    cdef const Candidates *c = s.candidates
    cdef const Matches *m = s.matches
    cdef int i, j, n, listed = 0, count = 0
    cdef float evidence, ratio = with_lone * widest_ratio(LONE_VOTER)
    for i in range(m.size):
        s.member[listed] = i
        listed += (m.partner[i] != NONE) | (candidate_distance(c, i, 0) < ratio * c.rival_distance[i])
    s.pool.pairs.count = 0
    for n in range(listed):
        i = s.member[n]
        j = candidate(c, i, 0)
        if m.partner[i] != NONE:
            if m.match[i].motion == NONE:
                add_to_pool(s, i, m.partner[i], LEAST_VOTE + m.match[i].evidence * exclusive_share(c, i), True)
                count += 1
        elif m.owner[j] == NONE:
            evidence = distinctness(c, i, j, candidate_distance(c, i, 0))
            if evidence > LONE_VOTER:
                add_to_pool(s, i, j, evidence - LONE_VOTER, False)
    return count


cdef inline float stray_limit(bint is_plane, float tolerance, float pixel) noexcept nogil:
    cdef float widest = tolerance * (PLANE_WIDEST if is_plane else EPIPOLAR_WIDEST)
    return max(tolerance, min(pixel * (PLANE_PIXELS if is_plane else EPIPOLAR_PIXELS), widest))


cdef int assign(Scene *s, int motion) noexcept nogil:
    """Gives the motion to the matches that follow the model, less the stray ones. Returns how many got it."""
    cdef Matches *m = s.matches
    cdef const Pairs *p = &s.pool.pairs
    cdef const int *peer
    cdef const int *root = s.regions.root
    cdef float u, v, miss, tolerance = tolerance_of(&s.model, s.calibration.gate)
    cdef int n, i, count, assigned = 0
    cdef float stray = stray_limit(s.model.kind == HOMOGRAPHY, tolerance, max(s.candidates.train.pixel, LEAST_PIXEL))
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
    for n in range(p.count):
        i = s.member[n]
        if m.partner[i] != NONE and s.following[root[i]] > 0:
            miss = squared(p.residual_u[n], p.residual_v[n])
            if s.follows[i] and miss > stray * stray:
                withdraw(m, i)
            elif s.follows[i] or miss < tolerance * tolerance:
                m.match[i].motion = motion
                assigned += 1
    return assigned
