"""Turns keypoint frames into the paper's T: a position and a 2 x 2 patch, in the engine's units."""

from libc.math cimport M_PI, cosf, fabs, fmod, hypot, isfinite, logf, sinf
from libc.stdint cimport uint8_t, uint32_t

import numpy as np

cdef enum:
    SAMPLE_SIZE = 512  # keypoints that show how far an image extends
    FLOAT_EXPONENT = 0x7f800000

# Beyond this many units from the centre, float32 cannot tell neighbours apart.
cdef double FARTHEST = 1e7
# Products of two patches and their inverses must stay finite in float32.
cdef double LARGEST_PATCH = 1e5, SMALLEST_PATCH = 1e-4


def finite_rows(const float[:, ::1] rows):
    """Which rows hold neither NaN nor infinity."""
    result = np.empty(rows.shape[0], bool)
    cdef uint8_t[::1] is_finite = result.view(np.uint8)
    cdef const uint32_t *bits
    cdef uint32_t carried
    cdef Py_ssize_t row, column
    with nogil:
        for row in range(rows.shape[0]):
            bits, carried = <const uint32_t *>&rows[row, 0], 0
            for column in range(rows.shape[1]):
                carried |= (bits[column] & FLOAT_EXPONENT) + <uint32_t>0x00800000  # overflows for those two
            is_finite[row] = not carried >> 31
    return result


def centre_and_extent(const double[:, :] points, const uint8_t[::1] usable):
    """The middle of the usable keypoints, and the diagonal of the box that holds most of them."""
    sample = np.empty((2, min(points.shape[0], 2 * SAMPLE_SIZE)))
    cdef double[:, ::1] ordered = sample
    cdef Py_ssize_t row, count = 0, total = 0, seen = 0, margin
    for row in range(points.shape[0]):
        total += usable[row]
    cdef Py_ssize_t step = max(1, total // SAMPLE_SIZE)
    for row in range(points.shape[0]):
        if usable[row]:
            if seen == count * step and isfinite(points[row, 0]) and isfinite(points[row, 1]):
                ordered[0, count], ordered[1, count] = points[row, 0], points[row, 1]
                count += 1
            seen += 1
    if not count:
        return 0.0, 0.0, 0.0
    sample[:, :count].sort()
    cdef double extent = 0
    for margin in ((count + 16) // 20, 0):  # a twentieth on each side may be strays
        if extent == 0:
            extent = hypot(ordered[0, count - 1 - margin] - ordered[0, margin],
                           ordered[1, count - 1 - margin] - ordered[1, margin])
    return ordered[0, count // 2], ordered[1, count // 2], extent


def place_points(const double[:, :] points, double centre_x, double centre_y, double scale, uint8_t[::1] usable):
    """Centres and scales the positions, and marks those out of reach as not usable."""
    result = np.empty((points.shape[0], 2), np.float32)
    cdef float[:, ::1] placed = result
    cdef Py_ssize_t row
    cdef double x, y
    for row in range(points.shape[0]):
        x, y = (points[row, 0] - centre_x) * scale, (points[row, 1] - centre_y) * scale
        if fabs(x) < FARTHEST and fabs(y) < FARTHEST:
            placed[row, 0], placed[row, 1] = x, y
        else:
            usable[row] = False
    return result


def similarity_patches(const double[:, :] frames, double scale):
    """From rows of x, y, size and angle. A size or an angle that makes no sense counts as 1 or 0."""
    patches, log_sizes = np.empty((frames.shape[0], 4), np.float32), np.empty(frames.shape[0], np.float32)
    cdef float[:, ::1] patch = patches
    cdef float[::1] log_size = log_sizes
    cdef Py_ssize_t row
    cdef double size, degrees
    cdef float angle, cosine, sine
    with nogil:
        for row in range(frames.shape[0]):
            size, degrees = frames[row, 2] * scale, frames[row, 3]
            if not SMALLEST_PATCH < size < LARGEST_PATCH:
                size = 1
            if not fabs(degrees) <= 360:
                degrees = fmod(degrees, 360) if isfinite(degrees) else 0
            angle = degrees * (M_PI / 180)
            cosine, sine = size * cosf(angle), size * sinf(angle)
            patch[row, 0], patch[row, 1], patch[row, 2], patch[row, 3] = cosine, -sine, sine, cosine
            log_size[row] = logf(size)
    return patches, log_sizes


def affine_patches(const double[:, :, :] frames, double scale):
    """From 2 x 3 frames. One that is singular or not finite counts as the identity."""
    patches, log_sizes = np.empty((frames.shape[0], 4), np.float32), np.empty(frames.shape[0], np.float32)
    cdef float[:, ::1] patch = patches
    cdef float[::1] log_size = log_sizes
    cdef Py_ssize_t row
    cdef double a, b, c, d, area, length
    with nogil:
        for row in range(frames.shape[0]):
            a, b = frames[row, 0, 0] * scale, frames[row, 0, 1] * scale
            c, d = frames[row, 1, 0] * scale, frames[row, 1, 1] * scale
            area, length = fabs(a * d - b * c), hypot(hypot(a, b), hypot(c, d))
            if not (length < LARGEST_PATCH and area > SMALLEST_PATCH * length * max(length, 1)):
                a, b, c, d, area = 1, 0, 0, 1, 1
            patch[row, 0], patch[row, 1], patch[row, 2], patch[row, 3] = a, b, c, d
            log_size[row] = <float>0.5 * logf(area)
    return patches, log_sizes
