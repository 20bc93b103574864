"""Local maps from positions alone, for seeds whose angles and sizes are absent, wrong or not enough.

This is RANSAC around each seed: it and two neighbouring seeds fix an affine map, and the map with most inliers wins.
"""

from libc.math cimport INFINITY, fabsf
from libc.stdint cimport uint8_t

from ....geometry.linear cimport determinant, log_zoom, turn_error
from ....geometry.neighbours cimport Subset, search_packet, select_members, start_subset
from ....geometry.packets cimport ABSENT, MAX_NEIGHBOURS, PACKET, Fits, Offsets, Packet, aim, map_in, set_offset
from ....geometry.sorting cimport ranked
from ...paper.candidates cimport candidate, own_log_zoom, place
from ...paper.transfer cimport Link

cdef enum:
    CONSULTED = MAX_NEIGHBOURS  # A seed looks at so many neighbours, as on a hard pair one in ten is right.
    LEAST_FOR_MEDIAN = 4

cdef struct Job:
    const Candidates *candidates
    Subset neighbours
    Hypotheses tried


cdef int find_local_maps(Hypotheses *found, const Candidates *c, Batch neighbours, Batch seeds, int most, Arena arena, Team team) except -1 nogil:
    """Seeks a map for at most so many of the seeds, evenly spread, among the nearest of `neighbours`."""
    cdef int count = min(seeds.count, most), n
    cdef Hypotheses kept = Hypotheses(Batch(0, <int *>arena.take(count, sizeof(int))), <Linear *>arena.take(count, sizeof(Linear)),
                                      <float *>arena.take(count, sizeof(float)))
    cdef uint8_t *is_neighbour = <uint8_t *>arena.filled(c.query.size, 1, 0)
    cdef Job job
    job.candidates, job.tried = c, kept
    for n in range(neighbours.count):
        is_neighbour[neighbours.members[n]] = True
    for n in range(count):
        kept.seeds.members[n] = seeds.members[(2 * <long long>n + 1) * seeds.count // (2 * count)]
    start_subset(&job.neighbours, &c.query.tree, arena)
    select_members(&job.neighbours, is_neighbour)
    team.run(sample_maps, &job, count, PACKET)
    for n in range(count):
        if job.tried.inliers[n] >= c.tuning.least_local_inliers:
            kept.seeds.members[kept.seeds.count], kept.maps[kept.seeds.count] = kept.seeds.members[n], kept.maps[n]
            kept.inliers[kept.seeds.count] = job.tried.inliers[n]
            kept.seeds.count += 1
    found[0] = kept
    return 0


cdef int judge_frames(const Candidates *c, Hypotheses found, Calibration *calibration, Arena arena) except -1 nogil:
    """Trusts the keypoints' own angles and sizes if, in the median, they agree with the maps that have many inliers."""
    cdef int count = found.seeds.count, n, i, j
    cdef float *turns = <float *>arena.take(count, sizeof(float))
    cdef float *zooms = <float *>arena.take(count, sizeof(float))
    count = 0
    for n in range(found.seeds.count):
        if found.inliers[n] < c.tuning.sure_local_inliers:
            continue
        i = found.seeds.members[n]
        j = candidate(c, i, 0)
        turns[count] = turn_error(&found.maps[n], &c.query.patch[i], &c.train.patch[j])
        zooms[count] = fabsf(own_log_zoom(c, i, j) - log_zoom(&found.maps[n]))
        count += 1
    if count < LEAST_FOR_MEDIAN:
        return 0
    calibration.trusts_angles = c.query.has_angles and c.train.has_angles and ranked(turns, count, count // 2) < c.tuning.trusted_turn_error
    calibration.trusts_sizes = c.query.has_sizes and c.train.has_sizes and ranked(zooms, count, count // 2) < c.tuning.trusted_zoom_error
    return 0


cdef bint is_mirrored(Hypotheses found) noexcept nogil:
    """An angle and a size cannot say so, which makes the keypoints' own frames wrong."""
    cdef int n, mirrored = 0
    for n in range(found.seeds.count):
        mirrored += determinant(&found.maps[n]) < 0
    return found.seeds.count >= LEAST_FOR_MEDIAN and 2 * mirrored > found.seeds.count


cdef void sample_maps(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef const Candidates *c = job.candidates
    cdef const int *seeds = job.tried.seeds.members + start
    cdef Packet near
    cdef Offsets offsets
    cdef Fits winners
    cdef float inliers[PACKET]
    cdef int lane, lanes = stop - start
    for lane in range(lanes):
        aim(&near, lane, c.query.tree.x[seeds[lane]], c.query.tree.y[seeds[lane]], INFINITY)
    search_packet(c.loops, &job.neighbours, CONSULTED, lanes, &near)
    offsets.count = min(CONSULTED, job.neighbours.size)
    for lane in range(PACKET):
        gather(c, seeds[min(lane, lanes - 1)], &near, lane, &offsets)
    c.loops.ransac_affine(&offsets, &c.tuning.ransac, &winners, inliers)
    for lane in range(lanes):
        job.tried.inliers[start + lane], job.tried.maps[start + lane] = inliers[lane], map_in(&winners, lane)


cdef inline void gather(const Candidates *c, int i, const Packet *near, int lane, Offsets *offsets) noexcept nogil:
    cdef Link seed, other
    cdef int k, j, partner = candidate(c, i, 0)
    place(c, &seed, i, partner)
    for k in range(offsets.count):
        j = near.index[k][lane]
        place(c, &other, j, candidate(c, j, 0))
        set_offset(offsets, k, lane, other.x - seed.x, other.y - seed.y, other.u - seed.u, other.v - seed.v)
        if c.train.site[candidate(c, j, 0)] == c.train.site[partner]:
            offsets.u[k][lane] = ABSENT
