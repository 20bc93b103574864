"""Windows: a mask that is given by a disc for each query row, and so takes no memory for each pair."""

cimport cython
from libc.stdint cimport uint8_t

from .kernels cimport pm_count_allowed, pm_point, pm_window, pm_window_allows

import math

import numpy as np

cdef enum:
    STRIP_ROOTS = 2  # A strip holds so many times the root of the number of rows. A usual window then touches two to five.


@cython.final
cdef class Windows:
    """Allows the pairs whose train point lies in the query row's disc, and which the `mask` allows if there is one.

    `discs` is (query rows, 3): a finite x and y, and a radius that is infinite for a row that may match anywhere.
    `points` is (train rows, 2). There is at least one of each.
    """

    def __init__(self, discs, points, mask):
        self.discs, self.points = np.ascontiguousarray(discs, np.float64), np.ascontiguousarray(points, np.float64)
        self.mask = None if mask is None else np.ascontiguousarray(mask)
        cdef const double[:, ::1] of_query = self.discs, of_train = self.points, in_order
        cdef const double[::1] tops, bottoms
        cdef const int[::1] rows
        self.native.of_query, self.native.points = <const pm_window *>&of_query[0, 0], <const pm_point *>&of_train[0, 0]
        self.native.num_rows = of_train.shape[0]
        placed = np.flatnonzero(np.isfinite(self.points[:, 0]) & np.isfinite(self.points[:, 1]))
        if len(placed):
            self.native.strip_size = STRIP_ROOTS * math.isqrt(len(placed))
            self.strips = in_strips(self.points, placed, self.native.strip_size)
            rows, in_order, tops, bottoms = self.strips
            self.native.rows, self.native.sorted, self.native.num_sorted = &rows[0], <const pm_point *>&in_order[0, 0], rows.shape[0]
            self.native.tops, self.native.bottoms, self.native.num_strips = &tops[0], &bottoms[0], tops.shape[0]

    def counts(self, query_rows=None):
        """How many train rows each of these query rows may match. None is all of them."""
        cdef const Py_ssize_t[:] rows = np.arange(len(self.discs)) if query_rows is None else query_rows
        result = np.empty(rows.shape[0], np.intp)
        cdef Py_ssize_t[::1] counts = result
        cdef const uint8_t[:, ::1] mask = self.mask
        cdef bint has_mask = self.mask is not None
        cdef Py_ssize_t n
        with nogil:
            for n in range(rows.shape[0]):
                counts[n] = pm_count_allowed(&self.native, rows[n], &mask[rows[n], 0] if has_mask else NULL)
        return result

    def allows(self, query_rows, train_rows):
        """Whether each of these pairs may match. One side may be a single row."""
        pairs = [np.array(rows, np.intp) for rows in np.broadcast_arrays(query_rows, train_rows)]
        result = np.empty(len(pairs[0]), np.uint8)
        cdef const Py_ssize_t[::1] query = pairs[0], train = pairs[1]
        cdef uint8_t[::1] is_allowed = result
        cdef Py_ssize_t n
        for n in range(query.shape[0]):
            is_allowed[n] = pm_window_allows(&self.native, query[n], train[n])
        return result.view(bool) if self.mask is None else result.view(bool) & (self.mask[pairs[0], pairs[1]] != 0)


cdef tuple in_strips(points, placed, int strip_size):
    """The placed rows in the strips' order, their points, and each strip's least and greatest y."""
    cdef int count = len(placed)
    by_y = placed[np.argsort(points[:, 1][placed])]
    y, starts = points[:, 1][by_y], np.arange(0, count, strip_size)
    x = np.full((len(starts), strip_size), np.inf)  # The last strip's padding sorts to its end.
    x.reshape(-1)[:count] = points[:, 0][by_y]
    rows = by_y[(np.argsort(x, axis=1) + starts[:, None]).reshape(-1)[:count]]
    return rows.astype(np.int32), points.take(rows, axis=0), y[starts], y[np.minimum(starts + strip_size, count) - 1]
