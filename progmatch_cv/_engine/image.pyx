"""One image's features, prepared once for any number of matches."""

cimport cython
from libc.stdint cimport uint8_t

from .hardware.arena cimport Arena
from .method.tuning cimport current_tuning
from .search.distances cimport survey_rows
from .search.kernels cimport PM_BITS
from .search.sketches cimport choose_basis

import numpy as np


@cython.final
cdef class Reference:
    """What the search needs of a train image."""

    def __init__(self, Rows descriptors, bint as_printed, Kernel kernel, Team team):
        self.kernel, self.coding = kernel, Coding(descriptors, as_printed, kernel)
        codes = self.coding.encode(descriptors, kernel, team)
        self.index = Index(codes, kernel, team, choose_basis(codes, kernel))


@cython.final
cdef class Image:
    """Takes checked arrays, and does not change them.

    `frames` is float64, of shape (N, 2), (N, 4), (N, 5) or (N, 2, 3). `descriptors` is (N, D) and
    C-contiguous: uint8, or float32 for a norm that is not binary. N may be 0. A row that is not
    finite is left out; `rows` lists the others, or is None when all are in.
    """

    def __init__(self, frames, descriptors, int norm, preset, Team team=None):
        self.descriptors, self.as_printed = Rows(descriptors, norm), preset == "paper"
        self.num_rows = self.descriptors.count
        cdef Arena scratch = Arena(0)
        cdef uint8_t *usable = NULL
        cdef int n
        if self.descriptors.metric != PM_BITS:
            usable = <uint8_t *>scratch.take(self.num_rows, 1)
            self.longest_squared = survey_rows(self.descriptors, usable, Team(1) if team is None else team)
        self.layout = Layout()
        self.layout.start(frames.reshape(-1, 6) if frames.ndim == 3 else frames, usable, self.as_printed, current_tuning().scaling)
        self.size = self.layout.size
        if self.size < self.num_rows:
            self.rows = np.array([self.layout.rows[n] for n in range(self.size)], np.intp)
            self.descriptors = Rows(descriptors[self.rows], norm)
            self.descriptors.nbytes = self.descriptors.view.len + self.rows.nbytes

    @property
    def nbytes(self):
        """The memory that it holds now, beyond the arrays that it was given."""
        held = self.layout.arena.nbytes + self.descriptors.nbytes
        if self.reference is None:
            return held
        cdef Index index = self.reference.index
        return held + index.arena.nbytes + (0 if index.rows is self.descriptors else index.rows.nbytes)

    cdef Reference as_reference(self, Kernel kernel, Team team):
        """Built at first use. Threads that race here build the same thing."""
        cdef Reference reference = self.reference
        if reference is None or reference.kernel is not kernel:
            reference = self.reference = Reference(self.descriptors, self.as_printed, kernel, team)
        return reference
