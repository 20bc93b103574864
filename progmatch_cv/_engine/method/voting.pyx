"""Local maps from positions alone, for seeds whose angles and sizes are absent, wrong or not enough.

A seed and two neighbouring seeds fix an affine map. The other neighbours vote on each such map.
"""

from libc.math cimport INFINITY, fabsf
from libc.stdint cimport uint8_t

from ..geometry.linear cimport determinant, log_zoom, turn_error
from ..geometry.neighbours cimport Subset, search_packet, select_members, start_subset
from ..geometry.packets cimport ABSENT, MAX_NEIGHBOURS, PACKET, Fits, Offsets, Packet, aim, map_in, set_offset
from ..geometry.sorting cimport ranked
from .candidates cimport candidate, own_log_zoom, place
from .transfer cimport Link

cdef int CANVASSED = 64  # on a hard pair one seed in ten is right
cdef enum:
    LEAST_VOTES = 4  # two fix the map, and chance often adds a third
    LEAST_ELECTED = 4  # for a median

cdef float TRUSTED_TURN_ERROR = 0.1  # 1 - cosine: 26 degrees
cdef float TRUSTED_ZOOM_ERROR = 0.35  # in log size; ORB's steps alone are 0.18

cdef struct Poll:
    const Candidates *candidates
    Subset electorate
    Elected standing
    float *votes


cdef int hold_poll(Elected *elected, const Candidates *c, Batch voters, Batch standing, int most, Arena arena, Team team) except -1 nogil:
    """Votes on a map for at most so many of the standing seeds, evenly spread."""
    cdef int count = min(standing.count, most), n
    cdef Elected won = Elected(Batch(0, <int *>arena.take(count, sizeof(int))), <Linear *>arena.take(count, sizeof(Linear)))
    cdef uint8_t *is_voter = <uint8_t *>arena.filled(c.query.size, 1, 0)
    cdef Poll poll
    poll.candidates, poll.standing, poll.votes = c, won, <float *>arena.take(count, sizeof(float))
    for n in range(voters.count):
        is_voter[voters.members[n]] = True
    for n in range(count):
        won.seeds.members[n] = standing.members[(2 * <long long>n + 1) * standing.count // (2 * count)]
    start_subset(&poll.electorate, &c.query.tree, arena)
    select_members(&poll.electorate, is_voter)
    team.run(hold_votes, &poll, count, PACKET)
    for n in range(count):
        if poll.votes[n] >= LEAST_VOTES:
            won.seeds.members[won.seeds.count], won.maps[won.seeds.count] = won.seeds.members[n], won.maps[n]
            won.seeds.count += 1
    elected[0] = won
    return 0


cdef int judge_frames(const Candidates *c, Elected elected, Calibration *calibration, Arena arena) except -1 nogil:
    """Trusts the keypoints' own angles and sizes if, in the median, they agree with the voted maps."""
    cdef int count = elected.seeds.count, n, i, j
    cdef float *turns = <float *>arena.take(count, sizeof(float))
    cdef float *zooms = <float *>arena.take(count, sizeof(float))
    if count < LEAST_ELECTED:
        return 0
    for n in range(count):
        i = elected.seeds.members[n]
        j = candidate(c, i, 0)
        turns[n] = turn_error(&elected.maps[n], &c.query.patch[i], &c.train.patch[j])
        zooms[n] = fabsf(own_log_zoom(c, i, j) - log_zoom(&elected.maps[n]))
    calibration.trusts_angles = c.query.has_angles and c.train.has_angles and ranked(turns, count, count // 2) < TRUSTED_TURN_ERROR
    calibration.trusts_sizes = c.query.has_sizes and c.train.has_sizes and ranked(zooms, count, count // 2) < TRUSTED_ZOOM_ERROR
    return 0


cdef bint is_mirrored(Elected elected) noexcept nogil:
    """An angle and a size cannot say so, which makes the keypoints' own frames wrong."""
    cdef int n, mirrored = 0
    for n in range(elected.seeds.count):
        mirrored += determinant(&elected.maps[n]) < 0
    return elected.seeds.count >= LEAST_ELECTED and 2 * mirrored > elected.seeds.count


cdef void hold_votes(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Poll *poll = <Poll *>context
    cdef const Candidates *c = poll.candidates
    cdef const int *standing = poll.standing.seeds.members + start
    cdef Packet near
    cdef Offsets offsets
    cdef Fits winners
    cdef float votes[PACKET]
    cdef int lane, lanes = stop - start
    for lane in range(lanes):
        aim(&near, lane, c.query.tree.x[standing[lane]], c.query.tree.y[standing[lane]], INFINITY)
    search_packet(c.loops, &poll.electorate, CANVASSED, lanes, &near)
    offsets.count = min(CANVASSED, poll.electorate.size)
    for lane in range(PACKET):
        gather(c, standing[min(lane, lanes - 1)], &near, lane, &offsets)
    c.loops.elect_affine(&offsets, &winners, votes)
    for lane in range(lanes):
        poll.votes[start + lane], poll.standing.maps[start + lane] = votes[lane], map_in(&winners, lane)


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
