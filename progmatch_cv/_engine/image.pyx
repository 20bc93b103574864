"""One image's features, prepared once for any number of matches."""

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcmp

from .hardware.arena cimport Arena
from .method.tuning cimport current_tuning
from .search.distances cimport survey_rows
from .search.kernels cimport PM_BITS
from .search.rows cimport HAMMING
from .search.sketches cimport choose_basis

import numpy as np

from .hardware.copying import copied_rows


@cython.final
cdef class Reference:
    """What the search needs of a train image.

    The default preset's codes are in the order of the image's tree, so that no tie and no sample depends on the order of the rows.
    """

    def __init__(self, Rows descriptors, Layout layout, bint as_printed, Kernel kernel, Team team):
        with nogil:
            layout.build_order()
        cdef const int *order = NULL
        if not as_printed:
            order = layout.keypoints.tree.row
        self.kernel, self.layout, self.coding = kernel, layout, Coding.__new__(Coding)
        self.coding.start(descriptors, order, as_printed, kernel)
        codes = self.coding.encode_in_order(descriptors, order, kernel, team)
        self.index = Index(codes, kernel, team, choose_basis(codes, kernel))
        self.index.native.row_of = order


cdef void mark_padding(const double[:, ::1] frames, Rows descriptors, uint8_t *usable) noexcept:
    """A descriptor of zeros says nothing, and nor does a row that repeats the one before it."""
    cdef size_t width = descriptors.width
    cdef int n
    for n in range(descriptors.count):
        if n and frames[n, 0] == frames[n - 1, 0] and not memcmp(&frames[n, 0], &frames[n - 1, 0], frames.shape[1] * sizeof(double)):
            usable[n] &= memcmp(descriptors.data + n * width, descriptors.data + (n - 1) * width, width) != 0
        if descriptors.is_zero(n):
            usable[n] = False


@cython.final
cdef class Image:
    """Takes checked arrays, and does not change them.

    `frames` is float64, of shape (N, 2), (N, 4), (N, 5) or (N, 2, 3). `descriptors` is (N, D) and
    C-contiguous: uint8, or float32 for a norm that is not binary. N may be 0. A row that is not
    finite is left out, and so is padding except by the paper's preset; `rows` lists the others, or is
    None when all are in.
    """

    def __init__(self, frames, descriptors, int norm, preset, Team team=None):
        given = descriptors
        if norm < HAMMING and descriptors.itemsize == 1:
            descriptors = copied_rows(descriptors, np.float32, None, team)
        self.descriptors, self.as_printed = Rows(descriptors, norm), preset == "paper"
        if descriptors is not given:
            self.descriptors.nbytes = self.descriptors.view.len
        self.num_rows = self.descriptors.count
        cdef Arena scratch = Arena(0)
        cdef uint8_t *usable = <uint8_t *>scratch.filled(self.num_rows, 1, True)
        cdef int n
        if self.descriptors.metric != PM_BITS:
            self.longest_squared = survey_rows(self.descriptors, usable, Team(1) if team is None else team)
        cdef const double[:, ::1] flat = frames.reshape(-1, 6) if frames.ndim == 3 else frames
        if not self.as_printed:
            mark_padding(flat, self.descriptors, usable)
        self.layout = Layout()
        self.layout.start(flat, usable, self.as_printed, current_tuning().scaling)
        self.size = self.layout.size
        if self.size < self.num_rows:
            self.rows = np.array([self.layout.rows[n] for n in range(self.size)], np.intp)
            self.descriptors = Rows(copied_rows(descriptors, descriptors.dtype, self.rows, team), norm)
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
            reference = self.reference = Reference(self.descriptors, self.layout, self.as_printed, kernel, team)
        return reference
