"""Local maps from positions alone, for seeds whose angles and sizes are absent, wrong or not enough.

A seed and two neighbouring seeds fix an affine map. The other neighbours vote on each such map.
"""

from libc.math cimport INFINITY, fabsf
from libc.stdint cimport uint8_t

from ..geometry.linear cimport determinant, log_zoom, squared, squared_entries, turn_error
from ..geometry.neighbours cimport MAX_NEIGHBOURS, Nearest, Subset, find_nearest, select_members, start_subset
from ..geometry.sorting cimport ranked
from ..hardware.team cimport KEYPOINTS_PER_CHUNK
from .candidates cimport candidate, own_log_zoom, place
from .transfer cimport Link, one_way

cdef enum:
    CANVASSED = MAX_NEIGHBOURS  # on a hard pair one seed in ten is right
    VOTERS = 16  # four vectors
    LEAST_VOTES = 4  # two fix the map, and chance often adds a third
    LANDSLIDE = 8  # no need to look for a better map
    LEAST_ELECTED = 4  # for a median

# A vote is a miss below FLOOR + SLACK * squared offset, and below a third of the offset itself.
cdef float FLOOR = 4 * 4, SLACK = 0.05 * 0.05, CLOSE_SLACK = 0.1
cdef float LEAST_SQUARED_SINE = 0.05  # two offsets within 13 degrees of a line fix no map
cdef float FLATTEST = 8  # squared entries over determinant: a slant of 83 degrees
cdef float TRUSTED_TURN_ERROR = 0.1  # 1 - cosine: 26 degrees
cdef float TRUSTED_ZOOM_ERROR = 0.35  # in log size; ORB's steps alone are 0.18

cdef struct Voters:  # offsets from the seed in both images, and how far a map may miss each, squared
    int count
    float x[VOTERS]
    float y[VOTERS]
    float u[VOTERS]
    float v[VOTERS]
    float tolerance[VOTERS]

cdef struct Poll:
    const Candidates *candidates
    Subset electorate
    Elected standing
    int *votes


cdef Elected hold_poll(const Candidates *c, Batch voters, Batch standing, int step, Arena arena, Team team) except * nogil:
    """Votes on a map for every `step`-th of the standing seeds."""
    cdef int count = (standing.count + step - 1) // step, n
    cdef Elected won = Elected(Batch(0, <int *>arena.take(count, sizeof(int))), <Linear *>arena.take(count, sizeof(Linear)))
    cdef uint8_t *is_voter = <uint8_t *>arena.filled(c.query.size, 1, 0)
    cdef Poll poll
    poll.candidates, poll.standing, poll.votes = c, won, <int *>arena.take(count, sizeof(int))
    for n in range(voters.count):
        is_voter[voters.members[n]] = True
    for n in range(count):
        won.seeds.members[n] = standing.members[n * step]
    start_subset(&poll.electorate, &c.query.tree, arena)
    select_members(&poll.electorate, is_voter)
    team.run(hold_votes, &poll, count, KEYPOINTS_PER_CHUNK // 16)
    for n in range(count):
        if poll.votes[n] >= LEAST_VOTES:
            won.seeds.members[won.seeds.count], won.maps[won.seeds.count] = won.seeds.members[n], won.maps[n]
            won.seeds.count += 1
    return won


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


cdef void hold_votes(void *context, int start, int stop, int worker) noexcept nogil:
    cdef Poll *poll = <Poll *>context
    cdef Voters voters
    cdef int n
    for n in range(start, stop):
        gather(poll.candidates, &poll.electorate, poll.standing.seeds.members[n], &voters)
        poll.votes[n] = elect(&voters, &poll.standing.maps[n])


cdef void gather(const Candidates *c, const Subset *electorate, int i, Voters *voters) noexcept nogil:
    """Of the seeds near in the query image, takes those that land nearest in the train image."""
    cdef Link seed, other
    cdef Nearest near
    cdef int chosen[VOTERS]
    cdef float moved[VOTERS]
    cdef int k, j, slot, count = 0, partner = candidate(c, i, 0)
    cdef float square
    place(c, &seed, i, partner)
    find_nearest(electorate, seed.x, seed.y, CANVASSED, INFINITY, &near)
    for k in range(near.count):
        j = near.index[k]
        place(c, &other, j, candidate(c, j, 0))
        square = squared(other.u - seed.u, other.v - seed.v)
        if c.train.site[candidate(c, j, 0)] == c.train.site[partner]:
            continue
        if count == VOTERS and square >= moved[VOTERS - 1]:
            continue
        count = min(count + 1, VOTERS)
        slot = count - 1
        while slot and moved[slot - 1] > square:
            moved[slot], chosen[slot] = moved[slot - 1], chosen[slot - 1]
            slot -= 1
        moved[slot], chosen[slot] = square, j
    voters.count = count
    for k in range(count):
        place(c, &other, chosen[k], candidate(c, chosen[k], 0))
        voters.x[k], voters.y[k] = other.x - seed.x, other.y - seed.y
        voters.u[k], voters.v[k] = other.u - seed.u, other.v - seed.v
        voters.tolerance[k] = min(FLOOR + SLACK * moved[k], CLOSE_SLACK * moved[k])
    for k in range(count, VOTERS):
        voters.x[k] = voters.y[k] = voters.u[k] = voters.v[k] = voters.tolerance[k] = 0


cdef int elect(const Voters *w, Linear *winner) noexcept nogil:
    """Tries the map of each two voters. Returns the most votes that one got."""
    cdef Linear m
    cdef int p, q, k, votes, most = 0
    cdef float area, scale
    for q in range(1, w.count):
        for p in range(q):
            area = w.x[p] * w.y[q] - w.y[p] * w.x[q]
            if not area * area > LEAST_SQUARED_SINE * squared(w.x[p], w.y[p]) * squared(w.x[q], w.y[q]):
                continue
            scale = <float>1 / area
            m = Linear((w.u[p] * w.y[q] - w.u[q] * w.y[p]) * scale, (w.u[q] * w.x[p] - w.u[p] * w.x[q]) * scale,
                       (w.v[p] * w.y[q] - w.v[q] * w.y[p]) * scale, (w.v[q] * w.x[p] - w.v[p] * w.x[q]) * scale)
            if not FLATTEST * determinant(&m) > squared_entries(&m):
                continue
            votes = 0
            for k in range(VOTERS):
                votes += one_way(&m, w.x[k], w.y[k], w.u[k], w.v[k]) < w.tolerance[k]
            if votes > most:
                most, winner[0] = votes, m
        if most >= LANDSLIDE:
            break
    return most
