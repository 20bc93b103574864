"""New candidates for a hard pair: the nearest descriptors in a band along each keypoint's epipolar line.

The band is wide, as lines from a few regions are far off elsewhere, and the matches that would mend them lie there.
"""

from libc.math cimport INFINITY, copysignf, fabsf, sqrtf
from libc.string cimport memcpy

from ....geometry.keypoints cimport Keypoints, share_place
from ....geometry.linear cimport Linear, determinant, moved_direction, squared
from ....geometry.neighbours cimport Nearest, find_nearest
from ....geometry.packets cimport Node
from ...paper.candidates cimport candidate_distance, descriptor_distance
from ...paper.matches cimport update_anchors
from ...settings cimport NONE

cdef enum:
    LEAVES_PER_BLOCK = 4  # of the train image's tree. A band misses most blocks.
    QUERIES_PER_CHUNK = 64

cdef struct Band:  # where one keypoint's partner may lie, and how it may point
    float a, b, c  # the line a u + b v + c = 0, with a normal of length 1
    float along_u, along_v, least_cosine

cdef struct Job:
    const Candidates *first
    Candidates *found
    const Matches *matches
    const Model *lines
    bint trusts_angles
    float *along_u  # each train keypoint's direction
    float *along_v
    int *listed  # room for the train keypoints, for each worker


cdef int search_near_lines(Candidates *found, const Candidates *c, Matches *matches, const Calibration *calibration,
                           const Model *lines, Arena arena, Team team) except -1 nogil:
    """A keypoint that has a match keeps its candidates."""
    cdef int size = c.train.size, j
    cdef float *along = <float *>arena.take(size, 2 * sizeof(float))
    cdef Job job = Job(c, found, matches, lines, calibration.trusts_angles, along, along + size,
                       <int *>arena.take(size + 1, team.size * sizeof(int)))
    cdef const Node *box = &c.train.everything.nodes[1]
    cdef const Linear *patch
    for j in range(size):
        patch = &c.train.patch[j]
        job.along_u[j], job.along_v[j] = unit(patch.d, -patch.b, determinant(patch))
    update_anchors(matches)
    found[0] = c[0]
    found.is_along_lines = True
    found.allowed_share = min(<float>1, 2 * c.tuning.band_width / sqrtf((box.right - box.left) * (box.bottom - box.top)))
    found.nearest = <int *>copied(c.nearest, c.query.size, c.k * sizeof(int), arena)
    found.distances = <float *>copied(c.distances, c.query.size, c.k * sizeof(float), arena)
    found.rival_distance = <float *>copied(c.rival_distance, c.query.size, sizeof(float), arena)
    return team.run(search_bands, &job, c.query.size, QUERIES_PER_CHUNK)


cdef void hold_against_first(Candidates *found, const Candidates *first) noexcept nogil:
    """As under a mask, the best in a band proves little. So no rival is farther than the last candidate among all rows."""
    cdef float *rivals = <float *>found.rival_distance
    cdef int i
    for i in range(first.query.size):
        rivals[i] = min(rivals[i], max(first.rival_distance[i], candidate_distance(first, i, first.k - 1)))


cdef void *copied(const void *source, int count, size_t each, Arena arena) except NULL nogil:
    return memcpy(arena.take(count, each), source, count * each)


cdef inline (float, float) unit(float u, float v, float sign) noexcept nogil:
    cdef float scale = copysignf(<float>1 / sqrtf(squared(u, v)), sign)
    return u * scale, v * scale


cdef void search_bands(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef int *listed = job.listed + <size_t>worker * (job.first.train.size + 1)
    cdef int i
    for i in range(start, stop):
        if job.matches.partner[i] == NONE:
            keep_nearest(job.found, i, listed, list_band(job, band_of(job, i), listed))


cdef inline Band band_of(const Job *job, int i) noexcept nogil:
    """The nearest match says how the keypoint has turned. At the epipole there is no line, and nothing lies in the band."""
    cdef const Keypoints *query = job.first.query
    cdef const float *m = job.lines.m
    cdef const Linear *forward
    cdef Nearest near
    cdef float x = query.tree.x[i], y = query.tree.y[i], a = m[0] * x + m[1] * y + m[2], b = m[3] * x + m[4] * y + m[5]
    cdef float scale = <float>1 / sqrtf(squared(a, b))
    cdef Band band = Band(a * scale, b * scale, (m[6] * x + m[7] * y + m[8]) * scale, 0, 0, -1)
    if job.trusts_angles:
        find_nearest(&job.matches.anchors, x, y, 1, INFINITY, &near)
        forward = &job.matches.match[near.index[0]].link.forward
        a, b = moved_direction(forward, &query.patch[i])
        band.along_u, band.along_v = unit(a, b, determinant(forward) * determinant(&query.patch[i]))
        band.least_cosine = <float>1 - job.first.tuning.largest_turn
    return band


cdef inline int list_band(const Job *job, Band band, int *listed) noexcept nogil:
    cdef const Keypoints *train = job.first.train
    cdef const float *u = train.tree.x
    cdef const float *v = train.tree.y
    cdef const Node *box
    cdef float width = job.first.tuning.band_width
    cdef int blocks = max(1, train.tree.num_leaves // LEAVES_PER_BLOCK), count = 0, node, j
    for node in range(blocks, 2 * blocks):
        box = &train.everything.nodes[node]
        if fabsf(band.a * (box.left + box.right) + band.b * (box.top + box.bottom) + 2 * band.c) < (
            fabsf(band.a) * (box.right - box.left) + fabsf(band.b) * (box.bottom - box.top) + 2 * width
        ):
            for j in range(box.start, box.stop):
                listed[count] = j
                count += ((fabsf(band.a * u[j] + band.b * v[j] + band.c) < width)
                          & (band.along_u * job.along_u[j] + band.along_v * job.along_v[j] > band.least_cosine))
    return count


cdef inline void keep_nearest(Candidates *c, int i, const int *listed, int count) noexcept nogil:
    cdef int *nearest = <int *>c.nearest + <size_t>i * c.k
    cdef float *distances = <float *>c.distances + <size_t>i * c.k
    cdef float distance, rival = INFINITY
    cdef int n, rank
    for rank in range(c.k):
        nearest[rank], distances[rank] = NONE, INFINITY
    for n in range(count):
        distance, rank = descriptor_distance(c, i, listed[n]), c.k - 1
        if distance < distances[rank]:
            while rank and distance < distances[rank - 1]:
                nearest[rank], distances[rank], rank = nearest[rank - 1], distances[rank - 1], rank - 1
            nearest[rank], distances[rank] = listed[n], distance
    for rank in range(1, min(c.k, count)):
        if not share_place(c.train, nearest[rank], nearest[0]):
            rival = min(rival, distances[rank])
    (<float *>c.rival_distance)[i] = rival
