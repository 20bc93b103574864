"""Warps a patch of image 1 through a match's local map, and slides it over image 2 until they agree.

The warp is the dear part, and is done again only if the map turns out far wrong. Lengths are in samples,
or in grains: the size of the finest detail that both images show.
"""

cimport cython
from libc.math cimport NAN, sqrtf

from .._engine.geometry.linear cimport Linear, determinant, inverse, product, squared
from .job cimport Job
from .links cimport Link, is_plausible, magnification
from .patches cimport AREA, REACH, SIDE, TILE_SIDE, WIDE_AREA, Grid, mask, slide, warp
from .picture cimport Cells, Picture, cells_around, in_cells, pitch
from .regression cimport (
    MAP_A, MAP_B, MAP_C, MAP_D, SHIFT_X, SHIFT_Y, Fit, Template, information, open_window, prepare, regress
)

import numpy as np

from .job import run

cdef int MOST_WARPS = 3  # a map from the keypoints alone needs two or three
cdef int MOST_STEPS = 6  # most take two; one that needs more is on no clear minimum
cdef float SETTLED_SHIFT = 0.15  # samples; the step after it would be a tenth as long
cdef float SETTLED_MAP = 0.1  # up to here, the regression's own terms make up for a wrong map
cdef float HOPELESS = 0.1  # a correlation from which no step leads anywhere
cdef float LEAST_CORRELATION = 0.8  # below it, moving a point does as much harm as good
cdef float KEYPOINT_ERROR = 1.5  # grains; what the pixels are weighed against
cdef float SOFT = 4  # from this grain on, reading one pixel of each is exact enough, and much faster
cdef float FARTHEST = 8  # grains; a better place beyond this is another point, not this one made exact

cdef struct Alignment:
    Link link
    float correlation  # NaN where the pixels say nothing
    float certainty  # the inverse of the variance that is left, in grains; 0 where they do not agree
    float sharpness  # the same, summed over both directions, so that an edge has it too


cdef float converge(Picture first, Picture second, Link *link, float spacing, int gap, Linear *known) noexcept nogil:
    """Moves the link and returns its correlation. `known` is the inverse covariance of its train point."""
    cdef Template template
    cdef Fit fit
    cdef Cells cells
    cdef Linear change
    cdef float patch[AREA]
    cdef float correlation, area
    cdef int _
    for _ in range(MOST_WARPS):
        cells = cells_around(link.u, link.v, spacing, gap, TILE_SIDE, TILE_SIDE)
        if not cut_template(first, second, link, pitch(cells), gap, &template):
            return NAN
        correlation = descend(second, cells, &template, link, patch, &fit)
        if not correlation > HOPELESS:
            return correlation
        change = Linear(1 + fit.coefficients[MAP_A], fit.coefficients[MAP_B],
                        fit.coefficients[MAP_C], 1 + fit.coefficients[MAP_D])
        change = inverse(&change)
        link.map = product(&change, &link.map)
        if not is_plausible(&link.map):
            return 0
        if squared(change.a - 1, change.b) + squared(change.c, change.d - 1) < SETTLED_MAP * SETTLED_MAP:
            break
    change, area = information(&template, patch, &fit), squared(pitch(cells), 0)
    known[0] = Linear(change.a / area, change.b / area, change.c / area, change.d / area)
    return sqrtf(max(1 - fit.misfit, <float>0))


cdef inline bint cut_template(
    Picture first, Picture second, const Link *link, float step, int gap, Template *template
) noexcept nogil:
    """Image 1 as it should look about the train point, at `step` pixels of image 2 a sample."""
    cdef float wide[WIDE_AREA]
    cdef Linear back = inverse(&link.map)
    cdef Grid target = Grid(link.u, link.v, Linear(step, 0, 0, step))
    cdef Grid source = Grid(link.x, link.y, product(&back, &target.step))
    open_window(template)
    mask(first, &source, 1, template.window)  # room for the derivatives
    mask(second, &target, 2, template.window)  # and to slide
    warp(first, &source, gap, wide)
    return prepare(template, wide)


cdef inline float descend(
    Picture second, Cells cells, const Template *template, Link *link, float *patch, Fit *fit
) noexcept nogil:
    """Returns the correlation before the last step, or 0 if the steps lead out of the tile."""
    cdef float tile[TILE_SIDE * TILE_SIDE]
    cdef float start_x = in_cells(cells, link.u - cells.left) - <float>0.5 * (SIDE - 1), x = start_x
    cdef float start_y = in_cells(cells, link.v - cells.top) - <float>0.5 * (SIDE - 1), y = start_y
    cdef float correlation = 0
    cdef int _
    second.read(cells, TILE_SIDE, TILE_SIDE, tile)
    for _ in range(MOST_STEPS):
        slide(tile, x, y, patch)
        correlation = regress(template, link.map_error, patch, fit)
        if not correlation > HOPELESS:
            return correlation
        x, y = x - fit.coefficients[SHIFT_X], y - fit.coefficients[SHIFT_Y]
        if not (0 <= x < 2 * REACH and 0 <= y < 2 * REACH):
            return 0
        if squared(fit.coefficients[SHIFT_X], fit.coefficients[SHIFT_Y]) < SETTLED_SHIFT * SETTLED_SHIFT:
            break
    link.u, link.v = link.u + (x - start_x) * pitch(cells), link.v + (y - start_y) * pitch(cells)
    return correlation


cdef Alignment align(Picture first, Picture second, Link given, Link link, float grain, float spacing) noexcept nogil:
    """Starts from `link`, and weighs the result against the `given` train point in each direction."""
    cdef Linear known, doubt
    if not is_plausible(&link.map):
        return Alignment(given, NAN, 0, 0)
    cdef int gap = <int>grain if grain >= SOFT else 1
    grain *= magnification(&link.map)
    cdef float correlation = converge(first, second, &link, spacing * grain, gap, &known)
    if not correlation > LEAST_CORRELATION:
        return Alignment(given, correlation, 0, 0)
    cdef float prior = <float>1 / squared(KEYPOINT_ERROR * grain, 0), du = given.u - link.u, dv = given.v - link.v
    known.a, known.d = known.a + prior, known.d + prior
    doubt = inverse(&known)
    link.u += prior * (doubt.a * du + doubt.b * dv)
    link.v += prior * (doubt.c * du + doubt.d * dv)
    if not squared(link.u - given.u, link.v - given.v) < squared(FARTHEST * grain, 0):
        return Alignment(given, 0, 0, 0)
    cdef float area = grain * grain
    return Alignment(link, correlation, sqrtf(determinant(&known)) * area, (known.a + known.d) * area)


@cython.final
cdef class Aligner(Job):
    cdef Picture first, second
    cdef const float[:, ::1] links, starts
    cdef float grain, spacing
    cdef float[:, ::1] results

    cdef void do(self, int row) noexcept nogil:
        (<Alignment *>&self.results[row, 0])[0] = align(
            self.first, self.second, (<const Link *>&self.links[row, 0])[0], (<const Link *>&self.starts[row, 0])[0],
            self.grain, self.spacing)


def align_links(Picture first, Picture second, links, starts, grain, spacing, team):
    """Rows of a link, its correlation, certainty and sharpness. Samples lie `spacing` grains apart."""
    cdef Aligner job = Aligner()
    results = np.empty((len(links), sizeof(Alignment) // sizeof(float)), np.float32)
    job.first, job.second, job.links, job.starts, job.results = first, second, links, starts, results
    job.grain, job.spacing = grain, spacing
    run(job, len(links), team)
    return results
