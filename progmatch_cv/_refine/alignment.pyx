"""Slides a warped patch of image 1 over image 2, by inverse compositional Gauss-Newton steps.

The patch of image 2 is regressed on that of image 1 and on its derivatives. The coefficients are the
change of light, the change of blur, the error of the local map, and the shift that is left.
"""

cimport cython
from libc.math cimport NAN, expf, fabsf, sqrtf
from libc.string cimport memcpy

from .._engine.geometry.linear cimport Linear, determinant, inverse, product, squared
from .job cimport Job
from .links cimport Link, is_plausible
from .patches cimport AREA, REACH, SIDE, TILE_SIDE, WIDE_AREA, WIDE_SIDE, Grid, dot, mask, slide, warp
from .picture cimport Cells, Picture, cells_around, in_cells, pitch

import numpy as np

from .job import run

cdef enum:
    GAIN, BLUR, MAP_A, MAP_B, MAP_C, MAP_D, SHIFT_X, SHIFT_Y, TERMS

cdef float MOST_STEPS = 6
cdef float SETTLED = 0.15
cdef float WINDOW_SIGMA = 8
cdef float MAP_ERROR = 0.05
cdef float SAMPLES_PER_WITNESS = 6
cdef float LEAST_MISFIT = 0.002
cdef float BLUR_ERROR = 1
cdef float FLOOR = 1
cdef float WARPS = 3
cdef float REWARP = 0.15
cdef float SLACK = 2

cdef float WINDOW[AREA]  # the roots of the weights
WINDOW = [expf(-squared(k % SIDE - (SIDE - 1) / 2.0, k // SIDE - (SIDE - 1) / 2.0) / (4 * WINDOW_SIGMA * WINDOW_SIGMA)) for k in range(AREA)]

cdef struct Alignment:
    Link link
    float correlation  # NaN where the pixels say nothing
    Linear information  # the inverse covariance of u and v

cdef struct Template:
    float window[AREA]  # of length 1
    float terms[TERMS][AREA]  # windowed, and free of their means
    float gram[TERMS][TERMS]  # as if the patch had length 1
    float scale  # which would give it that length
    float witnesses

cdef struct Fit:
    float coefficients[TERMS]
    float correlation, misfit
    float scale, gain
    Linear sharpness  # how fast the misfit grows with a shift, whatever the other terms do


cdef inline float centre(float *values, const float *window) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(AREA):
        values[k] *= window[k]
    cdef float mean = dot(values, window)
    for k in range(AREA):
        values[k] -= mean * window[k]
    return dot(values, values)


cdef bint prepare(Template *template, const float *wide) noexcept nogil:
    """Fills in all but the window. False for a patch that is flat or not finite."""
    cdef float means[TERMS]
    cdef const float *at
    cdef Py_ssize_t i, j, k
    cdef float dx, dy, x, y, weight, half = <float>0.5 * (SIDE - 1), total = dot(template.window, template.window)
    cdef float level = wide[WIDE_AREA // 2 + WIDE_SIDE // 2], unit = <float>1 / sqrtf(total)
    cdef int column
    template.witnesses = total / SAMPLES_PER_WITNESS
    for i in range(SIDE):
        at, y = &wide[(i + 1) * WIDE_SIDE + 1], i - half
        for column in range(SIDE):
            k, x = i * SIDE + column, column - half
            weight = template.window[k] = template.window[k] * unit
            dx = <float>0.5 * weight * (at[column + <Py_ssize_t>1] - at[column - <Py_ssize_t>1])
            dy = <float>0.5 * weight * (at[column + <Py_ssize_t>WIDE_SIDE] - at[column - <Py_ssize_t>WIDE_SIDE])
            template.terms[GAIN][k] = weight * (at[column] - level)
            template.terms[BLUR][k] = weight * (at[column + <Py_ssize_t>1] + at[column - <Py_ssize_t>1] + at[column + <Py_ssize_t>WIDE_SIDE] + at[column - <Py_ssize_t>WIDE_SIDE] - <float>4 * at[column])
            template.terms[SHIFT_X][k], template.terms[SHIFT_Y][k] = dx, dy
            template.terms[MAP_A][k], template.terms[MAP_B][k] = dx * x, dx * y
            template.terms[MAP_C][k], template.terms[MAP_D][k] = dy * x, dy * y
    for i in range(TERMS):
        means[i] = dot(template.terms[i], template.window)
    cdef float variance = dot(template.terms[GAIN], template.terms[GAIN]) - means[GAIN] * means[GAIN]
    if not variance > <float>1e-10 * level * level:
        return False
    template.scale = <float>1 / sqrtf(variance)
    for i in range(TERMS):
        for j in range(i + 1):
            template.gram[i][j] = template.gram[j][i] = (
                dot(template.terms[i], template.terms[j]) - means[i] * means[j]) * (<float>1 / variance)
    return True


cdef Linear solve(const Template *template, const float *damping, float *right) noexcept nogil:
    """Solves the damped normal equations in place. Returns what they say of the shift, the rest unknown."""
    cdef float matrix[TERMS][TERMS]
    cdef float pivots[TERMS]
    cdef float row[TERMS]
    cdef Py_ssize_t i, j, k
    cdef float factor
    cdef Linear shift
    memcpy(matrix, template.gram, sizeof(matrix))
    for i in range(TERMS):
        if i == SHIFT_X:
            shift = Linear(matrix[i][i], matrix[i][i + 1], matrix[i][i + 1], matrix[i + 1][i + 1])
        pivots[i] = <float>1 / (matrix[i][i] + damping[i])
        memcpy(row, matrix[i], sizeof(row))
        for j in range(i + 1, TERMS):
            factor = row[j] * pivots[i]
            right[j] -= factor * right[i]
            for k in range(TERMS):
                matrix[j][k] -= factor * row[k]
    for i in range(TERMS - 1, -1, -1):
        for j in range(i + 1, TERMS):
            right[i] -= matrix[i][j] * right[j]
        right[i] *= pivots[i]
    return shift


cdef bint regress(const Template *template, float *patch, Fit *fit) noexcept nogil:
    """Leaves the patch windowed and centred. False if it is too unlike the template to take a step."""
    cdef float seen[TERMS]
    cdef float damping[TERMS]
    cdef float scale = template.scale / sqrtf(centre(patch, template.window))
    cdef int i
    for i in range(TERMS):
        seen[i] = fit.coefficients[i] = dot(patch, template.terms[i]) * scale
    fit.correlation = seen[GAIN]
    if not fit.correlation > 0.1:
        return False
    cdef float noise = max(1 - fit.correlation * fit.correlation, LEAST_MISFIT) / template.witnesses
    damping[GAIN], damping[BLUR] = 0, noise / (BLUR_ERROR * BLUR_ERROR)
    damping[SHIFT_X] = damping[SHIFT_Y] = noise / (SLACK * SLACK)
    for i in range(MAP_A, SHIFT_X):
        damping[i] = noise / (MAP_ERROR * MAP_ERROR)
    fit.sharpness = solve(template, damping, fit.coefficients)
    fit.misfit, fit.scale, fit.gain = 1, scale / template.scale, max(fit.coefficients[GAIN], fit.correlation)
    cdef float gain = <float>1 / max(fit.coefficients[GAIN], fit.correlation)
    for i in range(TERMS):
        fit.misfit -= fit.coefficients[i] * seen[i]
        fit.coefficients[i] *= gain
    return True


cdef float roughness(const Template *template, const float *patch, const Fit *fit) noexcept nogil:
    """The sharpness of what the fit leaves unexplained, which is how much of the template's may be noise."""
    cdef float rest[AREA]
    cdef float slopes[AREA]
    cdef float gain = fit.gain * template.scale, scale = fit.scale
    cdef float own = fit.coefficients[GAIN], blur = fit.coefficients[BLUR], dx = fit.coefficients[SHIFT_X], dy = fit.coefficients[SHIFT_Y]
    cdef Py_ssize_t k
    for k in range(AREA):
        rest[k] = scale * patch[k] - gain * (own * template.terms[GAIN][k] + blur * template.terms[BLUR][k]
                                             + dx * template.terms[SHIFT_X][k] + dy * template.terms[SHIFT_Y][k])
    for k in range(AREA - 2 * SIDE):
        slopes[k] = rest[k + 2 * SIDE] - rest[k]
    for k in range(AREA - 2 * SIDE, AREA):
        slopes[k] = 0
    return <float>0.25 * dot(slopes, slopes)


cdef Alignment align(Picture first, Picture second, Link link, float spacing) noexcept nogil:
    cdef Alignment result = Alignment(link, NAN, Linear(0, 0, 0, 0))
    cdef Template template
    cdef float tile[TILE_SIDE * TILE_SIDE]
    cdef float wide[WIDE_AREA]
    cdef float patch[AREA]
    cdef Fit fit
    cdef Cells cells
    cdef Grid source, target
    cdef Linear back, change
    cdef float x, y, start_x, start_y, dx, dy, noise, length, half = <float>0.5 * (SIDE - 1)
    cdef bint is_stopped
    cdef int warps, step
    if not is_plausible(&link.map):
        return result
    spacing *= max(<float>1, sqrtf(fabsf(determinant(&link.map))))
    for warps in range(<int>WARPS):
        cells = cells_around(link.u, link.v, spacing, TILE_SIDE, TILE_SIDE)
        length, back = pitch(cells), inverse(&link.map)
        target = Grid(link.u, link.v, Linear(length, 0, 0, length))
        source = Grid(link.x, link.y, product(&back, &target.step))
        template.window = WINDOW
        mask(first, &source, 1, template.window)
        mask(second, &target, 2, template.window)
        warp(first, &source, wide)
        if not prepare(&template, wide):
            return result
        second.read(cells, TILE_SIDE, TILE_SIDE, tile)
        x = start_x = in_cells(cells, link.u - cells.left) - half
        y = start_y = in_cells(cells, link.v - cells.top) - half
        for step in range(<int>MOST_STEPS):
            slide(tile, x, y, patch)
            if not regress(&template, patch, &fit):
                result.correlation = fit.correlation
                return result
            dx, dy = fit.coefficients[SHIFT_X], fit.coefficients[SHIFT_Y]
            x, y = x - dx, y - dy
            is_stopped = not (0 <= x < 2 * REACH and 0 <= y < 2 * REACH)
            if is_stopped or squared(dx, dy) < SETTLED * SETTLED:
                break
        change = Linear(1 + fit.coefficients[MAP_A], fit.coefficients[MAP_B], fit.coefficients[MAP_C], 1 + fit.coefficients[MAP_D])
        change = inverse(&change)
        link.u, link.v, link.map = link.u + (x - start_x) * length, link.v + (y - start_y) * length, product(&change, &link.map)
        if not (is_plausible(&link.map) and squared(x - start_x, y - start_y) < SIDE * SIDE):
            return result
        if not is_stopped and squared(change.a - 1, change.b) + squared(change.c, change.d - 1) < REWARP * REWARP:
            break
    result.link, result.correlation = link, sqrtf(max(1 - fit.misfit, <float>0))
    noise = max(fit.misfit, LEAST_MISFIT) / template.witnesses * length * length
    x = FLOOR * roughness(&template, patch, &fit)
    if not is_stopped:
        result.information = Linear((fit.sharpness.a - x) / noise, fit.sharpness.b / noise, fit.sharpness.c / noise, (fit.sharpness.d - x) / noise)
    return result


@cython.final
cdef class Aligner(Job):
    cdef Picture first, second
    cdef const float[:, ::1] starts
    cdef const float[::1] spacings
    cdef float[:, ::1] results

    cdef void do(self, int row) noexcept nogil:
        cdef Link start = (<const Link *>&self.starts[row, 0])[0]
        (<Alignment *>&self.results[row, 0])[0] = align(self.first, self.second, start, self.spacings[row])


def align_patches(Picture first, Picture second, starts, spacings, team):
    """Returns the aligned links, their correlations, and the inverse covariances of their train points."""
    cdef Aligner job = Aligner()
    results = np.empty((len(starts), sizeof(Alignment) // sizeof(float)), np.float32)
    job.first, job.second, job.starts, job.spacings, job.results = first, second, starts, spacings, results
    run(job, len(starts), team)
    return results[:, :8], results[:, 8], results[:, 9:]
