"""A point's labels are the places where the surfaces round it put it. The pixels price them, and the neighbours choose."""

cimport cython
from libc.math cimport NAN, sqrtf

from .._engine.geometry.linear cimport Linear, determinant, squared
from .._refine.alignment cimport converge
from .._refine.job cimport Job
from .._refine.links cimport Link, is_plausible, magnification
from .._refine.picture cimport Picture
from .lattice cimport NEIGHBOURS, Lattice, Match, Neighbours, Tolerance, agreement, fit_surface
from .search cimport search

import numpy as np

from .._refine.job import run

cdef enum:
    MOST_LABELS = 2  # in a round; seldom do more surfaces meet at a point
    MOST_TRIES = 3  # at one corner, over all rounds

# Of a local map. One that shrinks more sends a wide area to one blob of image 2, which every corner then matches.
cdef float LEAST_AREA = 1.0 / 16

cdef struct Limits:
    # tuning.py explains them.
    float near, bending, map_error
    float least_correlation, sure_correlation, most_error, wide_above_error
    float pairwise_weight, same_try, longest_move, surface_width, shift_cost, promising, hopeless

cdef struct Corner:
    float x, y
    float tries  # how many, and then where in image 2 each started
    float u[MOST_TRIES]
    float v[MOST_TRIES]

CORNER_WIDTH = sizeof(Corner) // sizeof(float)


@cython.final
cdef class Images:
    """Two images at full and half size, and the test that a match's patches must pass."""

    cdef Picture first, second, first_half, second_half
    cdef Limits limits

    def __init__(self, firsts, seconds, limits):
        (self.first, self.first_half), (self.second, self.second_half), self.limits = firsts, seconds, limits

    cdef Match align(self, Picture first, Picture second, Link link) noexcept nogil:
        """After a failure, `error` is how promising the place looked."""
        cdef Linear known
        cdef float unit = magnification(&link.map)
        cdef float correlation = search(first, second, &link, unit, self.limits.shift_cost)
        if not correlation > self.limits.promising:
            return Match(link, NAN, correlation, 0)
        correlation = converge(first, second, &link, unit, 1, &known)
        if not correlation > self.limits.least_correlation:
            return Match(link, NAN, correlation, 0)
        cdef float weakest = <float>0.5 * (known.a + known.d) - sqrtf(squared(<float>0.5 * (known.a - known.d), known.b))
        if not weakest > 0:
            return Match(link, NAN, correlation, 0)
        return Match(link, correlation, <float>1 / (sqrtf(weakest) * unit), 0)

    cdef Match align_wide(self, Link link) noexcept nogil:
        cdef float x = link.x, y = link.y, half = 0.5
        link.x, link.y, link.u, link.v = half * (x - half), half * (y - half), half * (link.u - half), half * (link.v - half)
        cdef Match match = self.align(self.first_half, self.second_half, link)
        match.link.x, match.link.y, match.link.u, match.link.v = x, y, 2 * match.link.u + half, 2 * match.link.v + half
        match.error *= 2
        return match

    cdef Match confirm(self, Link start) noexcept nogil:
        """The match near `start`, with a correlation of NaN if the pixels show none."""
        cdef Match best = Match(start, NAN, 0, 0), wide
        if not (is_plausible(&start.map) and abs(determinant(&start.map)) > LEAST_AREA and self.holds(&start)):
            return best
        best = self.align(self.first, self.second, start)
        if best.error > (self.limits.wide_above_error if best.correlation > 0 else self.limits.hopeless):
            wide = self.align_wide(start)
            if wide.correlation > 0 and not (best.correlation > 0 and best.error < wide.error):
                best = wide
        if not (best.error < self.limits.most_error and self.holds(&best.link)):
            best.correlation = NAN
        return best

    cdef bint holds(self, const Link *link) noexcept nogil:
        return 0 <= link.u <= self.second.width - 1 and 0 <= link.v <= self.second.height - 1


@cython.final
cdef class Confirmer(Job):
    cdef Images images
    cdef const float[:, ::1] links
    cdef float[:, ::1] results

    cdef void do(self, int row) noexcept nogil:
        (<Match *>&self.results[row, 0])[0] = self.images.confirm((<const Link *>&self.links[row, 0])[0])


def confirm_links(Images images, links, team):
    """Rows of matches, aligned from where the links are."""
    cdef Confirmer job = Confirmer()
    results = np.empty((len(links), sizeof(Match) // sizeof(float)), np.float32)
    job.images, job.links, job.results = images, links, results
    run(job, len(links), team)
    return results


@cython.final
cdef class Chooser(Job):
    cdef Images images
    cdef Lattice lattice
    cdef const int[::1] cells
    cdef float[:, ::1] corners, results
    cdef int reach

    cdef void do(self, int row) noexcept nogil:
        """Goes through the surfaces round the cell, nearest first. A match that it holds stays unless one does better."""
        cdef const Limits *limits = &self.images.limits
        cdef Corner *corner = <Corner *>&self.corners[self.cells[row], 0]
        cdef const Match *held = &self.lattice.matches[self.cells[row]]
        cdef Match *chosen = <Match *>&self.results[row, 0]
        cdef Neighbours around
        cdef float shares[NEIGHBOURS]
        cdef bint has_spoken[NEIGHBOURS]
        cdef bint is_matched = held.correlation > 0
        cdef float x = held.link.x if is_matched else corner.x, y = held.link.y if is_matched else corner.y
        cdef float move, cost, least_cost = 0
        cdef int k, j, labels = 0
        cdef Link start
        cdef Match label
        chosen.correlation = NAN
        self.lattice.find_neighbours(x, y, self.reach, Tolerance(limits.near, limits.bending), &around)
        for k in range(around.count):
            has_spoken[k] = is_matched and self.is_on_surface(&around, k, held.link.u, held.link.v, 0)
        if is_matched:
            least_cost = min(self.cost_of(held, &around), <float>0)
        for k in range(around.count):
            if has_spoken[k]:
                continue
            for j in range(around.count):
                shares[j] = not has_spoken[j] and self.is_on_surface(&around, j, around.u[k], around.v[k], around.variance[k])
                has_spoken[j] |= shares[j] > 0
            start = fit_surface(&around, shares, x, y)
            start.map_error = limits.map_error
            if self.note_try(corner, &start):
                label = self.images.confirm(start)
                move = squared(label.link.u - start.u, label.link.v - start.v) / around.variance[k]
                if label.correlation > 0 and move < limits.longest_move * limits.longest_move:
                    cost = self.cost_of(&label, &around)
                    if cost < least_cost:
                        chosen[0], least_cost = label, cost
            labels += 1
            if labels == MOST_LABELS:
                break

    cdef bint is_on_surface(self, const Neighbours *around, int k, float u, float v, float variance) noexcept nogil:
        return squared(around.u[k] - u, around.v[k] - v) <= self.images.limits.surface_width * (around.variance[k] + variance)

    cdef bint note_try(self, Corner *corner, const Link *start) noexcept nogil:
        """False if the corner has no try left, or has had one from about there."""
        cdef int k, tries = <int>corner.tries
        cdef float apart = self.images.limits.same_try * magnification(&start.map)
        if tries == MOST_TRIES:
            return False
        for k in range(tries):
            if squared(corner.u[k] - start.u, corner.v[k] - start.v) < apart * apart:
                return False
        corner.u[tries], corner.v[tries], corner.tries = start.u, start.v, tries + 1
        return True

    cdef float cost_of(self, const Match *label, const Neighbours *around) noexcept nogil:
        """Against 0 for "unmatched". A weak correlation needs neighbours that agree."""
        cdef const Limits *limits = &self.images.limits
        cdef float support = 0
        cdef int k
        for k in range(around.count):
            support += agreement(around, k, &label.link)
        return limits.sure_correlation - label.correlation - limits.pairwise_weight * support


def choose_labels(Images images, Lattice lattice, corners, cells, int reach, team):
    """A row for each of `cells`: its new match, or a correlation of NaN. The tries are noted in `corners`."""
    cdef Chooser job = Chooser()
    results = np.empty((len(cells), sizeof(Match) // sizeof(float)), np.float32)
    job.images, job.lattice, job.corners, job.cells, job.reach, job.results = images, lattice, corners, cells, reach, results
    run(job, len(cells), team)
    return results
