cimport cython
from libc.stdint cimport uint8_t

from ..hardware.arena cimport Arena
from .linear cimport Linear, squared
from .neighbours cimport Subset, Tree

cdef struct Scaling:  # From pixels to the engine's units. method/tuning.pyx has the values and their reasons.
    double extent, usual_count, density_power, few_keypoints, widest_patch, most_shrunk, same_place, vicinity
    float site_radius

cdef struct Keypoints:  # one image's, in tree order
    int size
    Tree tree
    Subset everything
    int *site  # the first keypoint of the same corner
    Linear *patch
    float *log_size
    float *log_density  # of the keypoints around each, for each square unit
    bint has_angles, has_sizes
    const uint8_t *view  # of cv2.AffineFeature, if that is what class_id means; NULL if it cannot
    float site_radius
    float same_place  # squared: nearer keypoints look alike because they share their pixels
    float vicinity  # squared: how far the nearest few dozen keypoints lie, in an even spread
    float grid_step  # between the keypoints, if they lie on a grid; otherwise 0
    float pixel  # its length in these units

@cython.final
cdef class Layout:
    cdef Keypoints keypoints
    cdef Arena arena
    cdef int size
    cdef double scale
    cdef const double[:, ::1] frames
    cdef float *x
    cdef float *y
    cdef float *tie_breaker
    cdef int *rows
    cdef int order_state, build_state
    cdef start(self, const double[:, ::1] frames, const uint8_t *usable, bint as_printed, Scaling scaling)
    cdef void build(self) noexcept nogil
    cdef void build_order(self) noexcept nogil
    cdef void fill_tree(self) noexcept nogil
    cdef void fill(self) noexcept nogil

cdef const Keypoints *magnified(const Keypoints *given, float factor, int centre, Arena arena) except NULL nogil


cdef inline bint share_place(const Keypoints *k, int i, int j) noexcept nogil:
    return (i == j) | (squared(k.tree.x[i] - k.tree.x[j], k.tree.y[i] - k.tree.y[j]) < k.same_place)
