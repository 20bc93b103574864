"""Explains a patch by a template and its derivatives: one step of inverse compositional Gauss-Newton.

The coefficients are the change of contrast, the change of blur, the error of the local map, and the
shift that is left. Lengths are in samples.
"""

from libc.math cimport expf, sqrtf
from libc.string cimport memcpy

from .._engine.geometry.linear cimport squared
from .patches cimport SIDE, WIDE_AREA, WIDE_SIDE, dot

cdef float WINDOW_SIGMA = 8  # gentle: a sharper window loses more to noise than it gains at depth edges
cdef float SAMPLES_PER_WITNESS = 6  # neighbours' errors are alike
cdef float LEAST_WITNESSES = 4  # with fewer inside the images, the terms could explain anything
cdef float LEAST_MISFIT = 0.002  # what interpolation leaves between perfect images
cdef float LEAST_CONTRAST = 1e-5  # of the brightness; less is the rounding of single floats
# What a step expects of each coefficient. It holds back those that the patch says little about.
cdef float BLUR_ERROR = 1
cdef float SHIFT_ERROR = 2
cdef float NOISE_SHARE = 0.5  # of the residual's sharpness, which comes from two images

cdef float MIDDLE = (SIDE - 1) / 2.0
cdef float WINDOW[AREA]
WINDOW = [expf(-squared(k % SIDE - MIDDLE, k // SIDE - MIDDLE) / (2 * WINDOW_SIGMA) ** 2) for k in range(AREA)]


cdef void open_window(Template *template) noexcept nogil:
    memcpy(template.window, WINDOW, sizeof(WINDOW))


cdef bint prepare(Template *template, const float *wide) noexcept nogil:
    """Fills in the rest, given the window. False for a patch that is flat, cut off or not finite."""
    cdef float total = dot(template.window, template.window), level = wide[WIDE_AREA // 2 + WIDE_SIDE // 2]
    cdef Py_ssize_t i, j
    template.witnesses = total / SAMPLES_PER_WITNESS
    if template.witnesses < LEAST_WITNESSES:
        return False
    differentiate(template, wide, level, <float>1 / sqrtf(total))
    for i in range(TERMS):
        template.means[i] = dot(template.terms[i], template.window)
    cdef float variance = dot(template.terms[GAIN], template.terms[GAIN]) - template.means[GAIN] * template.means[GAIN]
    if not sqrtf(variance) > LEAST_CONTRAST * abs(level):
        return False
    template.scale = <float>1 / sqrtf(variance)
    for i in range(TERMS):
        for j in range(i + 1):
            template.gram[i][j] = template.gram[j][i] = (<float>1 / variance) * (
                dot(template.terms[i], template.terms[j]) - template.means[i] * template.means[j])
    return True


cdef inline void differentiate(Template *template, const float *wide, float level, float unit) noexcept nogil:
    """`unit` gives the window length 1. Taking `level` off keeps a faint pattern on a bright ground exact."""
    cdef float across[SIDE]
    cdef float values[WIDE_AREA]  # a copy, which the compiler knows that no store changes
    cdef Py_ssize_t i, j, k, at
    cdef float dx, dy, y, weight, left, right, above, below
    memcpy(values, wide, sizeof(values))
    for j in range(SIDE):
        across[j] = j - <float>0.5 * (SIDE - 1)
    for i in range(SIDE):
        y = across[i]
        for j in range(SIDE):
            k, at = i * SIDE + j, (i + 1) * WIDE_SIDE + j + 1
            left, right, above, below = values[at - 1], values[at + 1], values[at - WIDE_SIDE], values[at + WIDE_SIDE]
            weight = template.window[k] * unit
            dx, dy = <float>0.5 * weight * (right - left), <float>0.5 * weight * (below - above)
            template.window[k], template.terms[GAIN][k] = weight, weight * (values[at] - level)
            template.terms[BLUR][k] = weight * (left + right + above + below - <float>4 * values[at])
            template.terms[MAP_A][k], template.terms[MAP_B][k] = dx * across[j], dx * y
            template.terms[MAP_C][k], template.terms[MAP_D][k] = dy * across[j], dy * y
            template.terms[SHIFT_X][k], template.terms[SHIFT_Y][k] = dx, dy


cdef float regress(const Template *template, float map_error, float *patch, Fit *fit) noexcept nogil:
    """Returns the plain correlation, which is NaN for a flat patch. Leaves the patch windowed and centred."""
    cdef float seen[TERMS]
    cdef float damping[TERMS]
    cdef int i
    fit.scale = <float>1 / sqrtf(centre(patch, template.window))
    for i in range(TERMS):
        seen[i] = fit.coefficients[i] = dot(patch, template.terms[i]) * (fit.scale * template.scale)
    cdef float noise = max(<float>1 - seen[GAIN] * seen[GAIN], LEAST_MISFIT) / template.witnesses
    damping[GAIN], damping[BLUR] = 0, noise / (BLUR_ERROR * BLUR_ERROR)
    damping[MAP_A] = damping[MAP_B] = damping[MAP_C] = damping[MAP_D] = noise / (map_error * map_error)
    damping[SHIFT_X] = damping[SHIFT_Y] = noise / (SHIFT_ERROR * SHIFT_ERROR)
    fit.sharpness = solve(template, damping, fit.coefficients)
    fit.gain, fit.misfit = max(fit.coefficients[GAIN], seen[GAIN]), 1
    for i in range(TERMS):
        fit.misfit -= fit.coefficients[i] * seen[i]
        fit.coefficients[i] *= <float>1 / fit.gain
    return seen[GAIN]


cdef inline float centre(float *patch, const float *window) noexcept nogil:
    """Returns the variance."""
    cdef float level = patch[AREA // 2 + SIDE // 2]
    cdef Py_ssize_t k
    for k in range(AREA):
        patch[k] = (patch[k] - level) * window[k]
    cdef float mean = dot(patch, window)
    for k in range(AREA):
        patch[k] -= mean * window[k]
    return dot(patch, patch)


cdef inline Linear solve(const Template *template, const float *damping, float *right) noexcept nogil:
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


cdef Linear information(const Template *template, const float *patch, const Fit *fit) noexcept nogil:
    """The inverse covariance of the shift. `patch` is as `regress` left it.

    Noise has slopes too, and would seem to pin a point down along an edge. So its share is taken off.
    """
    cdef Linear sharp = fit.sharpness
    cdef float middle = <float>0.5 * (sharp.a + sharp.d) - NOISE_SHARE * sharpness_of_residual(template, patch, fit)
    cdef float lean = <float>0.5 * (sharp.a - sharp.d), gap = sqrtf(squared(lean, sharp.b))
    cdef float weight = <float>0.5 * template.witnesses / max(fit.misfit, LEAST_MISFIT)
    cdef float most = weight * max(middle + gap, <float>0), least = weight * max(middle - gap, <float>0)
    cdef float spread = (most - least) / gap if gap > 0 else <float>0
    return Linear(most + least + spread * lean, spread * sharp.b, spread * sharp.b, most + least - spread * lean)


cdef inline float sharpness_of_residual(const Template *template, const float *patch, const Fit *fit) noexcept nogil:
    """Noise is alike in all directions, so the slopes down the columns serve."""
    cdef float rest[AREA]
    cdef float slopes[AREA]
    cdef float factor, mean = 0
    cdef Py_ssize_t i, k
    for k in range(AREA):
        rest[k] = fit.scale * patch[k]
    for i in range(TERMS):
        factor = fit.coefficients[i] * fit.gain * template.scale
        mean += factor * template.means[i]
        for k in range(AREA):
            rest[k] -= factor * template.terms[i][k]
    for k in range(AREA - 2 * SIDE):
        slopes[k] = rest[k + 2 * SIDE] - rest[k] + mean * (template.window[k + 2 * SIDE] - template.window[k])
    for k in range(AREA - 2 * SIDE, AREA):
        slopes[k] = 0
    return <float>0.25 * SIDE / (SIDE - 2) * dot(slopes, slopes)
