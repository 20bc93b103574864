"""Which groups of matches their descriptors and their agreement with each other prove.

It reads the distinctive matches and nothing else: no image's extent, no region and no model. Its lengths are in pixels.
"""

from libc.math cimport INFINITY, fabsf
from libc.stdint cimport uint8_t

from ....geometry.linear cimport Linear, determinant, squared
from ....geometry.neighbours cimport Nearest, Subset, find_nearest, search_packet, select_members, start_subset
from ....geometry.packets cimport PACKET, Edges, Packet, aim
from ....hardware.team cimport KEYPOINTS_PER_CHUNK
from ...paper.transfer cimport Link, Measure, one_way, set_map
from ...settings cimport NONE
from ..evidence cimport are_on_grids
from ..regions.forming cimport find_root
from .ratio_test cimport NEIGHBOURS, pass_ratio_test

cdef enum:
    LEAST_CONFIRMING = 3  # The neighbour that suggests a map fits it, and chance may add two more.

cdef float CONFIRMING_SLACK = 0.15  # A map that was chosen to fit must fit more closely than a keypoint's own.

cdef struct Job:
    const Candidates *candidates
    Distinctive *match
    Subset places
    int *number  # of the match at each query keypoint


cdef int find_proof(Proof *p, const Candidates *c, const Options *o, Arena arena, Team team) except -1 nogil:
    """On grids and among clones, agreement proves nothing, and they have guards of their own. A limit on the seeds rules the floor out."""
    cdef Job job
    cdef int n
    p.count, p.best, p.evidence, p.partner = 0, NONE, 0, <int *>arena.filled(c.query.size, sizeof(int), NONE)
    if c.seeks_clones or are_on_grids(c) or o.max_seeds != NONE:
        return 0
    p.count = pass_ratio_test(&p.match, c, min(c.tuning.floor_ratio, o.seed_ratio), o.one_to_one, arena)
    cdef uint8_t *is_listed = <uint8_t *>arena.filled(c.query.size, 1, 0)
    job.candidates, job.match, job.number = c, p.match, <int *>arena.take(c.query.size, sizeof(int))
    for n in range(p.count):
        is_listed[p.match[n].query], job.number[p.match[n].query] = True, n
    start_subset(&job.places, &c.query.tree, arena)
    select_members(&job.places, is_listed)
    if not (c.query.has_angles and c.train.has_angles and c.query.has_sizes and c.train.has_sizes):
        team.run(find_frames, &job, p.count, KEYPOINTS_PER_CHUNK)
    team.run(find_agreement, &job, p.count, 2 * KEYPOINTS_PER_CHUNK)
    form_groups(p, <int *>arena.take(p.count, sizeof(int)))
    return judge_groups(p, c, arena)


cdef void find_frames(void *context, int start, int stop, int worker) noexcept nogil:
    """For keypoints with no angle or size: each neighbour suggests a turn and a zoom, and the one that most others confirm is taken."""
    cdef Job *job = <Job *>context
    cdef float floor = squared(job.candidates.tuning.floor_tolerance * job.candidates.train.pixel, 0), scale
    cdef float[NEIGHBOURS] x, y, u, v
    cdef Link *link
    cdef const Link *other
    cdef Linear turn
    cdef Nearest near
    cdef int n, k, j, inliers, most
    for n in range(start, stop):
        link, most = &job.match[n].link, LEAST_CONFIRMING
        find_nearest(&job.places, link.x, link.y, NEIGHBOURS, INFINITY, &near)
        for k in range(near.count):
            other = &job.match[job.number[near.index[k]]].link
            x[k], y[k], u[k], v[k] = other.x - link.x, other.y - link.y, other.u - link.u, other.v - link.v
        for k in range(near.count):
            if not (squared(u[k], v[k]) > floor and near.squared_distance[k] > 0):
                continue
            scale, inliers = <float>1 / near.squared_distance[k], 0
            turn.a = turn.d = (x[k] * u[k] + y[k] * v[k]) * scale
            turn.c = (x[k] * v[k] - y[k] * u[k]) * scale
            turn.b = -turn.c
            for j in range(near.count):
                inliers += one_way(&turn, x[j], y[j], u[j], v[j]) < CONFIRMING_SLACK * CONFIRMING_SLACK * squared(u[j], v[j])
            if inliers > most:
                most = inliers
                set_map(link, turn)


cdef void find_agreement(void *context, int start, int stop, int worker) noexcept nogil:
    """Two matches agree if the transfer error between them is small, by the keypoints' own angles and sizes."""
    cdef Job *job = <Job *>context
    cdef const Candidates *c = job.candidates
    cdef Measure measure = Measure(True, squared(c.tuning.floor_tolerance * c.train.pixel, 0), squared(c.tuning.floor_slack, 0), 1)
    cdef float costs[PACKET][NEIGHBOURS]
    cdef Packet near
    cdef Edges edges
    cdef int first = start, lanes, lane, k
    while first < stop:
        lanes, edges.count = min(PACKET, stop - first), 0
        for lane in range(lanes):
            aim(&near, lane, job.match[first + lane].link.x, job.match[first + lane].link.y, INFINITY)
        search_packet(c.loops, &job.places, NEIGHBOURS, lanes, &near)
        for lane in range(lanes):
            for k in range(near.count[lane]):
                near.index[k][lane], costs[lane][k] = job.number[near.index[k][lane]], 0
                edges.first[edges.count], edges.second[edges.count] = &job.match[first + lane].link.x, &job.match[near.index[k][lane]].link.x
                edges.total[edges.count], edges.count = &costs[lane][k], edges.count + 1
        c.loops.add_edge_costs(&edges, &measure)
        for lane in range(lanes):
            list_agreeing(job, first + lane, &near, lane, costs[lane])
        first += PACKET


cdef inline void list_agreeing(const Job *job, int n, const Packet *near, int lane, const float *costs) noexcept nogil:
    """A match is a witness unless a better one that agrees with it shares its pixels, in either image."""
    cdef const Candidates *c = job.candidates
    cdef Distinctive *match = &job.match[n]
    cdef const Distinctive *other
    cdef float pixels = squared(max(c.tuning.floor_site, c.reach), 0), share = squared(c.tuning.floor_site_share, 0)
    cdef float in_query = max(pixels * squared(c.query.pixel, 0), share * fabsf(determinant(&c.query.patch[match.query])))
    cdef float in_train = max(pixels * squared(c.train.pixel, 0), share * fabsf(determinant(&c.train.patch[match.train])))
    cdef int k, number, count = 0
    cdef bint agrees, is_close, is_better, is_witness = True
    for k in range(near.count[lane]):
        number = match.agreeing[count] = near.index[k][lane]
        other, agrees = &job.match[number], (costs[k] < 0) & (number != n)
        is_close = (near.squared_distance[k][lane] < in_query) | (squared(other.link.u - match.link.u, other.link.v - match.link.v) < in_train)
        is_better = (other.distinctness > match.distinctness) | (other.distinctness == match.distinctness) & (number < n)
        count, is_witness = count + agrees, is_witness & (not (agrees & is_close & is_better))
    match.num_agreeing, match.num_neighbours, match.is_witness = count, near.count[lane] - 1, is_witness


cdef void form_groups(Proof *p, int *roots) noexcept nogil:
    cdef int n, k, root, other
    for n in range(p.count):
        roots[n] = n
    for n in range(p.count):
        root = find_root(roots, n)
        for k in range(p.match[n].num_agreeing):
            if roots[p.match[n].agreeing[k]] != root:
                other = find_root(roots, p.match[n].agreeing[k])
                roots[max(root, other)] = min(root, other)
                root = roots[p.match[n].agreeing[k]] = min(root, other)
    for n in range(p.count):
        p.match[n].group = roots[n] = roots[roots[n]]  # A root is below all its members, so one pass does.


cdef int judge_groups(Proof *p, const Candidates *c, Arena arena) except -1 nogil:
    """The test itself: enough witnesses, whose distinctness beyond that of chance adds up to enough."""
    cdef Group *group
    cdef int n
    p.group = <Group *>arena.filled(p.count, sizeof(Group), 0)
    for n in range(p.count):
        group = &p.group[p.match[n].group]
        group.witnesses += p.match[n].is_witness
        group.evidence += p.match[n].is_witness * (p.match[n].distinctness - c.tuning.chance_distinctness)
    for n in range(p.count):
        group = &p.group[n]
        group.is_proved = (group.witnesses >= c.tuning.least_witnesses) & (group.evidence >= c.tuning.least_proof)
        p.evidence += group.is_proved * group.evidence
        if group.witnesses > 1 and (p.best == NONE or group.evidence > p.group[p.best].evidence):
            p.best = n
        if p.group[p.match[n].group].is_proved:
            p.partner[p.match[n].query] = p.match[n].train
    return 0
