"""Turns an image's frames into the paper's T, a position and a 2 x 2 patch, in the engine's units."""

cimport cython
from libc.float cimport FLT_MAX
from libc.math cimport INFINITY, M_PI, cosf, fabs, fabsf, fmod, hypot, isfinite, logf, pow, sinf, sqrt
from libc.string cimport memset

from ..hardware.team cimport do_once
from .neighbours cimport build_tree, group_close, select_members, start_subset, start_tree
from .sorting cimport find_ranked, ranked
from .spacing cimport find_grid_step, measure_density

cdef enum:
    PRINTED_SAMPLE = 512  # The paper's preset takes its centre from so many keypoints. Its rounding follows that, and must not change.
    VIEW_COLUMNS = 5
    AFFINE_COLUMNS = 6
    BYTES_PER_KEYPOINT = 96

cdef double FARTHEST = 1e7  # beyond this many units from the centre, float32 cannot tell neighbours apart
# Products of two patches and their inverses must stay finite in float32.
cdef double LARGEST_PATCH = 1e5, SMALLEST_PATCH = 1e-4
cdef float SAME_ANGLE = 1e-3  # radians; above rounding and below any detector's step


@cython.final
cdef class Layout:
    """Owns an image's Keypoints. They are ready after `start` and `build`, which needs no GIL.

    A row of `frames` is x and y; those, size and angle; those and a view; or a 2 x 3 matrix. A row
    that is not `usable` (NULL: all are), or lies out of reach, is left out. `as_printed` keeps pixels, and makes no sites.
    """

    cdef start(self, const double[:, ::1] frames, const uint8_t *usable, bint as_printed, Scaling scaling):
        cdef int count = 0, size = 0, row, n
        cdef int across = 2 if frames.shape[1] == AFFINE_COLUMNS else 0, down = 5 if across else 1
        cdef Arena arena = Arena(BYTES_PER_KEYPOINT * frames.shape[0] + 1024)
        cdef double centre[2]
        self.arena, self.frames = arena, frames
        self.rows = <int *>arena.take(frames.shape[0] + 1, sizeof(int))
        for row in range(frames.shape[0]):
            self.rows[count] = row
            if (not usable or usable[row]) and isfinite(frames[row, across]) and isfinite(frames[row, down]):
                count += 1
        cdef Arena scratch = Arena(0)
        cdef double *spare = <double *>scratch.take(count, sizeof(double) + 1)
        cdef int step = max(1, count // PRINTED_SAMPLE) if as_printed else 1
        cdef double extent = measure(frames, self.rows, count, across, down, step, spare, centre), x, y, overlap, patch
        self.scale = 1
        if not as_printed and 1e-100 < extent < 1e100:
            self.scale = scaling.extent * pow(max(1, count / scaling.usual_count), scaling.density_power) * sqrt(min(1, count / scaling.few_keypoints)) / extent
            patch = self.scale * usual_size(frames, self.rows, count, scaling.widest_patch / self.scale, spare)
            if patch > scaling.widest_patch:
                self.scale *= max(scaling.most_shrunk, scaling.widest_patch / patch)
        self.x, self.y = <float *>arena.take(count, sizeof(float)), <float *>arena.take(count, sizeof(float))
        rows, xs, ys, scale = self.rows, self.x, self.y, self.scale
        for n in range(count):
            row = rows[n]
            x, y = (frames[row, across] - centre[0]) * scale, (frames[row, down] - centre[1]) * scale
            if fabs(x) < FARTHEST and fabs(y) < FARTHEST:
                rows[size], xs[size], ys[size], size = row, x, y, size + 1
        self.size = size
        self.tie_breaker = NULL if as_printed else <float *>arena.take(size, sizeof(float))
        cdef Keypoints *k = &self.keypoints
        k.size, k.site = self.size, <int *>arena.take(self.size, sizeof(int))
        k.patch, k.log_size = <Linear *>arena.take(k.size, sizeof(Linear)), <float *>arena.take(k.size, sizeof(float))
        k.log_density = <float *>arena.take(k.size, sizeof(float))
        k.pixel, k.vicinity = self.scale, scaling.vicinity * scaling.vicinity * max(1, scaling.usual_count / max(1, k.size))
        # The smaller an image is, the more of it each descriptor sees.
        overlap = pow(max(1, count / scaling.usual_count), 2 * scaling.density_power) * pow(max(1, scaling.few_keypoints / max(1, count)), 2)
        k.site_radius = 0 if as_printed else scaling.site_radius
        k.same_place = 0 if as_printed else scaling.same_place * scaling.same_place * overlap
        if frames.shape[1] == VIEW_COLUMNS:
            k.view = <uint8_t *>arena.take(k.size, 1)
        start_tree(&k.tree, k.size, as_printed, arena)
        start_subset(&k.everything, &k.tree, arena)

    cdef void build(self) noexcept nogil:
        """The first caller does the work, and any other waits for it."""
        self.build_order()
        do_once(&self.build_state, fill_layout, <void *>self)

    cdef void build_order(self) noexcept nogil:
        """Only the tree, which is all that the search waits for."""
        do_once(&self.order_state, fill_order, <void *>self)

    cdef void fill_tree(self) noexcept nogil:
        cdef int row
        for row in range(self.size if self.tie_breaker else 0):
            self.tie_breaker[row] = fingerprint(&self.frames[self.rows[row], 0], self.frames.shape[1])
        build_tree(&self.keypoints.tree, self.x, self.y, self.tie_breaker)

    cdef void fill(self) noexcept nogil:
        cdef Keypoints *k = &self.keypoints
        cdef const double *frame
        cdef int row, i
        measure_places(k)
        for row in range(k.size):  # in the order in which another core wrote them
            frame, i = &self.frames[self.rows[row], 0], k.tree.index_of[row]
            if k.view:
                (<uint8_t *>k.view)[i] = <uint8_t>frame[4]
            if self.frames.shape[1] == AFFINE_COLUMNS:
                k.log_size[i] = affine_patch(frame, self.scale, &k.patch[i])
            elif self.frames.shape[1] >= 4:
                k.log_size[i] = similarity_patch(frame[2] * self.scale, frame[3], &k.patch[i])
            else:
                k.log_size[i] = similarity_patch(self.scale, 0, &k.patch[i])
        for i in range(k.size):
            k.has_angles |= (fabsf(k.patch.a * k.patch[i].c - k.patch.c * k.patch[i].a)
                             > SAME_ANGLE * (k.patch.a * k.patch[i].a + k.patch.c * k.patch[i].c))
            k.has_sizes |= k.log_size[i] != k.log_size[0]
            if k.has_angles and k.has_sizes:
                break


cdef void measure_places(Keypoints *k) noexcept nogil:
    select_members(&k.everything, NULL)
    memset(k.site, -1, k.size * sizeof(int))  # only now, as a forked child may find the work half done
    group_close(&k.everything, k.site_radius * k.site_radius, k.site)
    k.grid_step = find_grid_step(&k.everything)
    measure_density(&k.everything, k.site_radius + 1, k.log_density)


cdef const Keypoints *magnified(const Keypoints *given, float factor, int centre, Arena arena) except NULL nogil:
    """The same keypoints in the same order, in finer units, with one of them at the origin."""
    cdef Keypoints *k = <Keypoints *>arena.take(1, sizeof(Keypoints))
    cdef const Linear *patch
    cdef float log_factor = logf(factor)
    cdef int i
    k[0] = given[0]
    k.tree.x, k.tree.y = <float *>arena.take(k.size, sizeof(float)), <float *>arena.take(k.size, sizeof(float))
    k.patch, k.log_size = <Linear *>arena.take(k.size, sizeof(Linear)), <float *>arena.take(k.size, sizeof(float))
    k.site, k.log_density = <int *>arena.take(k.size, sizeof(int)), <float *>arena.take(k.size, sizeof(float))
    k.pixel *= factor
    for i in range(k.size):
        k.tree.x[i], k.tree.y[i] = factor * (given.tree.x[i] - given.tree.x[centre]), factor * (given.tree.y[i] - given.tree.y[centre])
        patch = &given.patch[i]
        k.patch[i], k.log_size[i] = Linear(factor * patch.a, factor * patch.b, factor * patch.c, factor * patch.d), given.log_size[i] + log_factor
    start_subset(&k.everything, &k.tree, arena)
    measure_places(k)
    return k


cdef void fill_order(void *layout) noexcept nogil:
    (<Layout>layout).fill_tree()


cdef void fill_layout(void *layout) noexcept nogil:
    (<Layout>layout).fill()


cdef double measure(const double[:, ::1] frames, const int *rows, int total, int across, int down, int step,
                    double *sample, double *centre) noexcept:
    """Finds the middle of the keypoints, and returns the diagonal of the box that holds most of them.

    `sample` has room for a number and a byte for each.
    """
    cdef double[2] most = [0, 0], every = [0, 0]
    cdef int count = (total + step - 1) // step, axis, n
    cdef int margin = (count + 16) // 20  # a twentieth on each side may be outliers
    cdef int[3] ranks = [min(margin, count // 2), count // 2, count - 1 - margin]
    cdef double found[3]
    cdef double low, high
    for axis in range(2 if count else 0):
        low, high = INFINITY, -INFINITY
        for n in range(count):
            sample[n] = frames[rows[n * step], down if axis else across]
            low, high = min(low, sample[n]), max(high, sample[n])
        find_ranked(sample, count, low, high, ranks, 3, found, <uint8_t *>(sample + count))
        centre[axis], most[axis], every[axis] = found[1], found[2] - found[0], high - low
    return hypot(most[0], most[1]) or hypot(every[0], every[1])


cdef double usual_size(const double[:, ::1] frames, const int *rows, int count, double least, double *sizes) noexcept:
    """The median size of the keypoints, or 0 if it is below `least`, or if they have none or all have the same."""
    cdef bint do_differ = False
    cdef int n, larger = 0
    for n in range(count if 4 <= frames.shape[1] <= VIEW_COLUMNS else 0):
        sizes[n] = frames[rows[n], 2] if isfinite(frames[rows[n], 2]) else 0
        do_differ |= sizes[n] != sizes[0]
        larger += sizes[n] >= least
    return ranked(sizes, count, count // 2) if do_differ and 2 * larger >= count else 0


cdef inline float fingerprint(const double *frame, int columns) noexcept nogil:
    """A number that tells apart the keypoints at one position."""
    cdef double total = 0
    cdef int column
    for column in range(columns):
        total = M_PI * total + (frame[column] if column >= 2 or columns == AFFINE_COLUMNS else 0)
    return total if fabs(total) < FLT_MAX else 0


cdef inline float similarity_patch(double size, double degrees, Linear *patch) noexcept nogil:
    """Returns the log size. A size or an angle that makes no sense counts as 1 or 0."""
    if not SMALLEST_PATCH < size < LARGEST_PATCH:
        size = 1
    if not fabs(degrees) <= 360:
        degrees = fmod(degrees, 360) if isfinite(degrees) else 0
    cdef float angle = degrees * (M_PI / 180), cosine = size * cosf(angle), sine = size * sinf(angle)
    patch[0] = Linear(cosine, -sine, sine, cosine)
    return logf(size)


cdef inline float affine_patch(const double *frame, double scale, Linear *patch) noexcept nogil:
    """Returns the log size. A frame that is singular or not finite counts as the identity."""
    cdef double a = frame[0] * scale, b = frame[1] * scale, c = frame[3] * scale, d = frame[4] * scale
    cdef double area = fabs(a * d - b * c), length = hypot(hypot(a, b), hypot(c, d))
    if not (length < LARGEST_PATCH and area > SMALLEST_PATCH * length * max(length, 1)):
        a, b, c, d, area = 1, 0, 0, 1, 1
    patch[0] = Linear(a, b, c, d)
    return <float>0.5 * logf(area)
