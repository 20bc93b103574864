"""Refits each match's local map to its neighbours, and drops the matches that they do not predict."""

cimport cython
from libc.math cimport INFINITY, fabsf, logf, sqrtf

from .matching cimport NONE, Match, Matching, turn_cosine
from .neighbours cimport MAX_NEIGHBOURS, Nearest
from .team cimport KEYPOINTS_PER_CHUNK, Team
from .transfer cimport Linear, Link, determinant, set_map, squared

import numpy as np

cdef enum:
    PEERS = 16


@cython.final
cdef class Verifier:
    cdef Matching matching
    cdef const int[::1] chosen
    cdef readonly int[:, ::1] peers
    cdef readonly int[::1] fitted_in
    cdef float first_slack

    def __init__(self, Matching matching):
        self.matching = matching
        self.peers = np.empty((matching.query.size, PEERS), np.intc)
        self.fitted_in = np.empty(matching.query.size, np.intc)

    def refit(self, const int[::1] chosen, float first_slack, Team team):
        self.chosen, self.first_slack = chosen, first_slack
        team.run(refit_matches, self, chosen.shape[0], KEYPOINTS_PER_CHUNK // 2)

    cdef void fit(self, int i) noexcept nogil:
        cdef Match *match = self.matching.match(i)
        cdef const Link *other
        cdef Nearest near
        cdef float dx[PEERS]
        cdef float dy[PEERS]
        cdef float du[PEERS]
        cdef float dv[PEERS]
        cdef float far[PEERS]
        cdef int count = 0, k, j, step
        cdef Linear prior = match.link.forward, m = prior
        cdef float zoom = fabsf(determinant(&prior))
        self.matching.anchors.find_nearest(match.link.x, match.link.y, <int>self.matching.t.fit_k + 1, INFINITY, &near)
        for k in range(near.count):
            j = near.index[k]
            if (self.matching.query.site[j] == self.matching.query.site[i]
                    or self.matching.train.site[self.matching.partner[j]] == self.matching.train.site[self.matching.partner[i]]):
                continue
            other = &self.matching.match(j).link
            dx[count], dy[count] = other.x - match.link.x, other.y - match.link.y
            du[count], dv[count] = other.u - match.link.u, other.v - match.link.v
            far[count] = near.squared_distance[k] * zoom
            self.peers[i, count] = j
            count += 1
        cdef float gate = self.matching.gate * self.matching.gate, floor, slack, w, r, tu = 0, tv = 0
        cdef float s, sx, sy, su, sv, xx, xy, yy, xu, xv, yu, yv, det, ridge, spread = 0
        cdef float curve = self.matching.t.fit_curve * self.matching.t.fit_curve / gate
        ridge = gate / (zoom * self.matching.t.fit_prior * self.matching.t.fit_prior)
        for step in range(3):
            slack = self.first_slack if step == 0 else self.matching.t.fit_s2 if step == 1 else self.matching.t.fit_s3
            slack *= slack
            floor = gate * (self.matching.t.c if step == 0 else self.matching.t.fit_g)
            s, sx, sy, su, sv, xx, xy, yy, xu, xv, yu, yv = 1e-6, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0
            for k in range(count):
                r = squared(m.a * dx[k] + m.b * dy[k] + tu - du[k], m.c * dx[k] + m.d * dy[k] + tv - dv[k]) / (floor + slack * far[k])
                w = max(0, 1 - r * <float>0.25)
                w = w * w / (1 + curve * far[k])
                s += w
                sx += w * dx[k]
                sy += w * dy[k]
                su += w * du[k]
                sv += w * dv[k]
                xx += w * dx[k] * dx[k]
                xy += w * dx[k] * dy[k]
                yy += w * dy[k] * dy[k]
                xu += w * dx[k] * du[k]
                xv += w * dx[k] * dv[k]
                yu += w * dy[k] * du[k]
                yv += w * dy[k] * dv[k]
            sx, sy = sx / s, sy / s
            xx, xy, yy = xx - sx * sx * s + ridge, xy - sx * sy * s, yy - sy * sy * s + ridge
            xu, yu = xu - sx * su + ridge * prior.a, yu - sy * su + ridge * prior.b
            xv, yv = xv - sx * sv + ridge * prior.c, yv - sy * sv + ridge * prior.d
            det = 1 / (xx * yy - xy * xy)
            m = Linear((xu * yy - yu * xy) * det, (yu * xx - xu * xy) * det, (xv * yy - yv * xy) * det, (yv * xx - xv * xy) * det)
            tu, tv = su / s - m.a * sx - m.b * sy, sv / s - m.c * sx - m.d * sy
            spread = 1 / s + (sx * sx * yy - 2 * sx * sy * xy + sy * sy * xx) * det
        match.far = match.rough = 0
        match.support, self.fitted_in[i] = 0, self.matching.round
        for k in range(count):
            r = squared(m.a * dx[k] + m.b * dy[k] + tu - du[k], m.c * dx[k] + m.d * dy[k] + tv - dv[k]) / (floor + slack * far[k])
            match.rough += min(r, 1) / count
            if r < 1:
                match.far += far[k]
                match.support += 1
            else:
                self.peers[i, k] = NONE
        for k in range(count, PEERS):
            self.peers[i, k] = NONE
        match.far /= max(match.support, 1)
        match.miss_u, match.miss_v, match.spread = tu, tv, spread
        if fabsf(determinant(&m)) * 12 > m.a * m.a + m.b * m.b + m.c * m.c + m.d * m.d:
            set_map(&match.link, m)
        else:
            match.support = 0

    def frames(self, const int[::1] chosen):
        result = np.empty((chosen.shape[0], 2), np.float32)
        cdef float[:, ::1] out = result
        cdef int n, i, j
        cdef Linear *forward
        for n in range(chosen.shape[0]):
            i = chosen[n]
            j, forward = self.matching.partner[i], &self.matching.match(i).link.forward
            out[n, 0] = 1 - turn_cosine(forward, self.matching.query.patch(i), self.matching.train.patch(j))
            out[n, 1] = self.matching.own_log_zoom(i, j) - 0.5 * logf(fabsf(determinant(forward)))
        return result


cdef void refit_matches(void *verifier, int start, int stop, int worker) noexcept nogil:
    cdef int n
    for n in range(start, stop):
        (<Verifier>verifier).fit((<Verifier>verifier).chosen[n])
