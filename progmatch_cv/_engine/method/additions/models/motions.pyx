"""One model for each rigid motion, and what follows from it.

A model judges a match only where the match's neighbours follow the model too. So a second object
or a bend in the surface is not cut off: it only has to stand on its own evidence.
"""

from libc.math cimport INFINITY, fabsf, sqrtf
from libc.stdint cimport uint8_t
from libc.string cimport memset

from ....geometry.linear cimport determinant, squared
from ....geometry.two_view cimport HOMOGRAPHY, Model, Pairs
from ...paper.candidates cimport Candidates, candidate, candidate_distance, is_mutual
from ...paper.matches cimport Matches, withdraw
from ...settings cimport NONE, Calibration
from ...tuning cimport Tuning
from ..evidence cimport distinctness, widest_ratio
from ..growth.verification cimport Support, is_current
from ..regions.forming cimport Regions
from ..regions.log cimport log_changes
from ..regions.rejection cimport GROWN, MODELLED, ModelFit, reject_regions
from .recovery cimport recover
from .rigid_model cimport SAMPLE_SIZE, Pool, find_epipolar_geometry, find_model, start_pool

cdef enum:
    MAX_MOTIONS = 6  # further objects keep their matches, and only go without a model
    LEAST_LEFT = 4  # matches, to fix a homography

# Descriptors that reach far place their matches vaguely. An epipolar geometry that is fitted to the closest of those alone is lopsided.
cdef float REACHING_LEEWAY = 2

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


cdef int start_scene(Scene *s, const RegionFilter *f, Arena arena) except -1 nogil:
    cdef int size = f.matches.size
    s.candidates, s.calibration, s.matches, s.regions, s.support = f.candidates, f.calibration, f.matches, f.regions, f.support
    s.member, s.place = <int *>arena.take(size, sizeof(int)), <int *>arena.take(size, sizeof(int))
    s.following, s.follows = <float *>arena.take(size, sizeof(float)), <uint8_t *>arena.take(size, 1)
    start_pool(&s.pool, size, arena)
    return start_pool(&s.sample, SAMPLE_SIZE, arena)


cdef int find_epipolar_lines(Model *model, RegionFilter *f, Arena arena) except -1 nogil:
    """Says if there is a geometry for most of the matches. None of them has a motion yet."""
    cdef Scene s
    start_scene(&s, f, arena)
    fill_pool(&s, True)
    return find_epipolar_geometry(model, &s.pool, &s.sample, line_leeway(&s) * f.calibration.threshold, f.candidates.tuning)


cdef int enforce_motions(RegionFilter *f, bint *is_flat, int *planes, bint may_add, Arena arena) except -1 nogil:
    """Returns how many matches the models added."""
    cdef const Candidates *c = f.candidates
    cdef ModelFit fit
    cdef Scene s
    cdef int motion, recovered = 0
    start_scene(&s, f, arena)
    is_flat[0], planes[0] = False, 0
    for motion in range(MAX_MOTIONS):
        if not find_motion(&s, f, motion):
            if motion == 0:
                judge_without_model(f, arena)
            break
        planes[0] |= (s.model.kind == HOMOGRAPHY) << motion
        if motion == 0:
            fit = measure_fit(&s)
            is_flat[0] = fit.plane_share > 1 - c.tuning.solid_share
            reject_regions(f, MODELLED, &fit, arena)
        if may_add and c.tuning.recovers:
            log_changes(f, NULL)
            recovered += recover(c, s.matches, s.support, s.calibration, &s.model, motion, &s.pool.pairs, s.member)
            log_changes(f, b"recovered")
    return recovered


cdef int find_motion(Scene *s, RegionFilter *f, int motion) except -1 nogil:
    """Seeks a model among the matches that have none. Returns how many follow it."""
    cdef const Candidates *c = s.candidates
    if fill_pool(s, motion == 0) < LEAST_LEFT or not find_model(&s.model, &s.pool, &s.sample, s.calibration.threshold, line_leeway(s), c.tuning):
        return 0
    log_changes(f, NULL)
    cdef int assigned = assign(s, motion)
    log_changes(f, b"model")
    return assigned


cdef inline float line_leeway(const Scene *s) noexcept nogil:
    return REACHING_LEEWAY if s.candidates.reach else 1


cdef int judge_without_model(RegionFilter *f, Arena arena) except -1 nogil:
    """The regions that waited for a model have done so in vain."""
    f.awaits_model = False
    return reject_regions(f, GROWN, NULL, arena)


cdef ModelFit measure_fit(Scene *s) noexcept nogil:
    """How much of the evidence the first model explains. Its outliers count for it, as their neighbours follow it."""
    cdef const Pairs *p = &s.pool.pairs
    cdef float total = 0, against = 0, residual, far = s.candidates.tuning.far_departure * s.calibration.threshold
    cdef float *departure = s.following  # which is free until the next model
    cdef int n, i
    for n in range(p.count):
        i, residual = s.member[n], sqrtf(squared(p.residual_u[n], p.residual_v[n]))
        total += s.pool.evidence[n] * s.pool.is_matched[n]
        against += s.pool.evidence[n] * (s.matches.partner[i] != NONE and s.matches.match[i].motion == NONE)
        departure[i] = residual / (residual + far) if residual < INFINITY else 1
    cdef float share = <float>1 - against / total
    return ModelFit(share, 0, departure) if s.model.kind == HOMOGRAPHY else ModelFit(0, share, departure)


cdef inline void add_to_pool(Scene *s, int i, int j, float evidence, bint is_matched) noexcept nogil:
    cdef const Candidates *c = s.candidates
    cdef Pairs *p = &s.pool.pairs
    cdef int n = p.count
    p.x[n], p.y[n], p.u[n], p.v[n] = c.query.tree.x[i], c.query.tree.y[i], c.train.tree.x[j], c.train.tree.y[j]
    p.weight[n] = 1 / sqrtf(fabsf(determinant(&c.train.patch[j]))) if s.calibration.trusts_sizes else 1  # large keypoints are vague
    s.pool.evidence[n], s.pool.is_matched[n], s.member[n], s.place[i] = evidence, is_matched, i, n
    p.count += 1


cdef int fill_pool(Scene *s, bint with_lone) noexcept nogil:
    """Takes the matches that no model explains yet, and the lone candidates. Returns the number of those matches."""
    cdef const Candidates *c = s.candidates
    cdef const Matches *m = s.matches
    cdef int i, j, n, listed = 0, count = 0
    cdef float evidence, ratio = with_lone * widest_ratio(c, c.tuning.lone_evidence)
    for i in range(m.size):
        s.member[listed] = i
        listed += (m.partner[i] != NONE) | (candidate_distance(c, i, 0) < ratio * c.rival_distance[i])
    s.pool.pairs.count = 0
    for n in range(listed):
        i = s.member[n]
        j = candidate(c, i, 0)
        if m.partner[i] != NONE:
            if m.match[i].motion == NONE:
                add_to_pool(s, i, m.partner[i], c.tuning.least_pool_evidence + m.match[i].evidence * c.uniqueness[i], True)
                count += 1
        elif m.owner[j] == NONE:
            evidence = distinctness(c, i, j, candidate_distance(c, i, 0))
            if evidence > c.tuning.lone_evidence:
                add_to_pool(s, i, j, evidence - c.tuning.lone_evidence, False)
    return count


cdef inline float outlier_limit(bint is_plane, float tolerance, float pixel, const Tuning *t) noexcept nogil:
    cdef float widest = tolerance * (t.plane_widest if is_plane else t.epipolar_widest)
    return max(tolerance, min(pixel * (t.plane_pixels if is_plane else t.epipolar_pixels), widest))


cdef int assign(Scene *s, int motion) noexcept nogil:
    """Gives the motion to the matches that follow the model, and withdraws the outliers among them. Returns how many got it."""
    cdef const Tuning *t = s.candidates.tuning
    cdef Matches *m = s.matches
    cdef const Pairs *p = &s.pool.pairs
    cdef const int *peer
    cdef const int *root = s.regions.root
    cdef float u, v, residual, tolerance = s.model.tolerance
    cdef int n, i, count, assigned = 0
    cdef float limit = outlier_limit(s.model.kind == HOMOGRAPHY, tolerance, max(s.candidates.train.pixel, t.least_pixel), t)
    # A line is easy to hit by chance, so a match that its descriptors do not single out must lie closer to it.
    cdef float close_limit = limit if s.model.kind == HOMOGRAPHY else t.unmutual_share * limit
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
        s.follows[i] = squared(u + p.residual_u[n], v + p.residual_v[n]) < squared(t.departure * tolerance * (count + 1), 0)
        s.following[root[i]] += s.follows[i] - t.least_following
    for n in range(p.count):
        i = s.member[n]
        if m.partner[i] != NONE and s.following[root[i]] > 0:
            residual = squared(p.residual_u[n], p.residual_v[n])
            if s.follows[i] and residual > squared(limit if is_mutual(s.candidates, i, m.partner[i]) else close_limit, 0):
                withdraw(m, i)
            elif s.follows[i] or residual < tolerance * tolerance:
                m.match[i].motion = motion
                assigned += 1
    return assigned
