"""Measures regions: what their matches prove, how they lie, and how far they lie among each other."""

from libc.math cimport expf, fabsf, logf, sqrtf
from libc.string cimport memset

from ....geometry.keypoints cimport Keypoints
from ....geometry.linear cimport squared
from ....geometry.neighbours cimport Nearest, find_nearest, select_members, start_subset
from ....search.kernels cimport PM_BITS
from ...paper.transfer cimport Link
from ...settings cimport NONE
from ..evidence cimport are_on_grids

cdef enum:
    CONTACTS = 6  # These nearest are a site and the ring of sites around it.
    FEW = 6  # witnesses
    LARGE = 20
    NUM_TRAITS = sizeof(Traits) // sizeof(float)
    # The fit saw no counts outside of these, so others are taken for the nearest that it saw.
    FEWEST_KEYPOINTS = 4
    MOST_KEYPOINTS = 16000
    LEAST_PATCH = 24  # pixels. No descriptor sees less, whatever size its keypoint reports.
    WIDEST_LEAST_PATCH = 300  # units. Beyond this, the coordinates are no pixels.

cdef float SIDE_IN_DEVIATIONS = 3.5  # of an even spread
cdef float MOST_CROWDED = 30  # matches to a patch


cdef int start_survey(Survey *s, const Candidates *c, Arena arena) except -1 nogil:
    s.count, s.room, s.number = 0, 0, <int *>arena.take(c.query.size, sizeof(int))
    s.train_number, s.is_taken = <int *>arena.take(c.train.size, sizeof(int)), <uint8_t *>arena.take(c.train.size, 1)
    return start_subset(&s.taken, &c.train.tree, arena)


cdef inline void add_place(Spread *spread, float x, float y) noexcept nogil:
    spread[0] = Spread(spread.x + x, spread.y + y, spread.xx + x * x, spread.xy + x * y, spread.yy + y * y)


cdef int add_up_regions(Survey *s, const Candidates *c, const Matches *matches, Batch matched, const int *root,
                        const Support *support, const int *proved_partner, Arena arena) except -1 nogil:
    """Numbers the regions, and sums the traits of their anchors. A region with no anchor takes its first match for one."""
    cdef int n, i
    cdef float evidence
    cdef float[2] worth = [c.tuning.stacked_worth, 1]
    cdef Region *region
    for n in range(matched.count):
        s.number[root[matched.members[n]]] = s.train_number[c.train.site[matches.partner[matched.members[n]]]] = NONE
    s.count = 0
    for n in range(matched.count):
        if s.number[root[matched.members[n]]] == NONE:
            s.number[root[matched.members[n]]], s.count = s.count, s.count + 1
    if s.room < s.count:
        s.room = 2 * s.count
        s.region = <Region *>arena.take(s.room, sizeof(Region))
    if s.count:
        memset(s.region, 0, s.count * sizeof(Region))
    for n in range(matched.count):
        i = matched.members[n]
        region, evidence = &s.region[s.number[root[i]]], matches.match[i].evidence * worth[matches.is_anchor[i]] * support[i].traits.witnesses
        region.root = region.root if region.matches else i
        region.matches += 1
        region.had_motion += matches.match[i].had_motion
        region.evidence += evidence
        region.exclusive += evidence * c.uniqueness[i]
        region.proved += evidence * c.uniqueness[i] * (matches.partner[i] == proved_partner[i])
    for n in range(matches.anchors.size):
        add_site(s, c, matches, matches.anchors.members[n], root, support)
    for n in range(s.count):
        if not s.region[n].sites:
            add_site(s, c, matches, s.region[n].root, root, support)
    return 0


cdef inline void add_site(Survey *s, const Candidates *c, const Matches *matches, int i, const int *root, const Support *support) noexcept nogil:
    cdef int k, number = s.number[root[i]], site = c.train.site[matches.partner[i]]
    cdef Region *region = &s.region[number]
    cdef Traits traits = support[i].traits
    cdef const Link *first = &matches.match[region.root].link
    cdef const Link *link = &matches.match[i].link
    for k in range(NUM_TRAITS):
        (<float *>&region.traits)[k] += (<float *>&traits)[k]
    add_place(&region.in_query, link.x - first.x, link.y - first.y)
    add_place(&region.in_train, link.u - first.u, link.v - first.v)
    region.sites += 1
    region.train_sites += s.train_number[site] != number
    s.train_number[site] = number


cdef inline (float, float) axes_of(const Spread *s, float share) noexcept nogil:
    """The standard deviations along and across a set of places."""
    cdef float x = s.x * share, y = s.y * share, xx = s.xx * share - x * x, xy = s.xy * share - x * y, yy = s.yy * share - y * y
    cdef float mean = <float>0.5 * (xx + yy), gap = sqrtf(squared(<float>0.5 * (xx - yy), xy))
    return sqrtf(max(<float>0, mean + gap)), sqrtf(max(<float>0, mean - gap))


cdef inline float log_count(int count) noexcept nogil:
    return logf(min(<int>MOST_KEYPOINTS, max(<int>FEWEST_KEYPOINTS, count)))


cdef inline float patches_in_deviation(const Keypoints *k, float log_size) noexcept nogil:
    return SIDE_IN_DEVIATIONS / max(expf(log_size), min(LEAST_PATCH * k.pixel, <float>WIDEST_LEAST_PATCH))


cdef Measurements measurements_of(const Region *r, const Candidates *c, const Calibration *calibration, bint is_seeded) noexcept nogil:
    """Each is clipped to the range that the fit saw. Lengths are in inlier thresholds."""
    cdef Measurements m
    cdef const Traits *t = &r.traits
    cdef float share = <float>1 / r.sites, threshold = calibration.threshold, length, width, train_length, train_width
    length, width = axes_of(&r.in_query, share)
    train_length, train_width = axes_of(&r.in_train, share)
    m.log_witnesses, m.log_dependence = logf(t.witnesses), -logf(t.witnesses * share)
    m.fewness, m.largeness = logf(max(<float>1, FEW / t.witnesses)), logf(max(<float>1, t.witnesses / LARGE))
    m.log_evidence, m.log_exclusive, m.log_distinctness = logf(1 + r.evidence), logf(1 + r.exclusive), logf(1 + t.distinctness)
    m.proved_share, m.rival_distance = r.proved / (r.exclusive + 1), c.typical_rival / c.chance_distance
    m.distance, m.uniqueness = min(<float>1, t.distance * share), t.uniqueness * share
    m.distance_over_rival = min(<float>2, t.distance * share * c.chance_distance / (c.typical_rival + 1))
    m.unlikeness = m.log_witnesses * m.distance_over_rival
    m.turn_fit = calibration.trusts_angles * (t.turn_fit - <float>0.5 * r.sites) / (r.sites + 2)
    m.zoom_fit = calibration.trusts_sizes * (t.zoom_fit - <float>0.5 * r.sites) / (r.sites + 2)
    m.agreement, m.inliers, m.seed_share, m.slant = t.agreement * share, t.inliers * share, t.is_seed * share, t.slant * share
    m.log_zoom, m.shrinking = min(<float>3, fabsf(t.log_zoom * share)), min(<float>3, max(<float>0, -t.log_zoom * share))
    m.map_spread = logf(<float>1.01 - (squared(t.a, t.b) + squared(t.c, t.d)) * share * share)
    m.train_density = t.train_density * share + 2 * logf(threshold)
    m.matched_share = max(<float>-6, min(<float>3, t.matched_share * share))
    m.log_length, m.width_in_train = logf(1 + min(<float>300, length / threshold)), logf(1 + min(<float>300, train_width / threshold))
    cdef float in_query = patches_in_deviation(c.query, t.query_log_size * share), in_train = patches_in_deviation(c.train, t.train_log_size * share)
    cdef float along = min(length * in_query, train_length * in_train), across = min(width * in_query, train_width * in_train)
    m.crowding = logf(max(<float>1, min(MOST_CROWDED, r.matches / ((1 + along) * (1 + across)))))
    m.train_site_share = r.train_sites * share
    m.log_query_count, m.log_train_count = log_count(c.num_searched), log_count(c.train.size)
    m.log_allowed_share = logf(max(<float>1e-3, c.allowed_share))
    m.is_binary, m.is_grid, m.is_along_lines, m.is_seeded = c.codes.index.metric == PM_BITS, are_on_grids(c), c.is_along_lines, is_seeded
    return m


cdef void measure_overlap(Survey *s, const Candidates *c, const Matches *matches, const int *root) noexcept nogil:
    """Counts each region's sites that have among their nearest a site of a region with better odds."""
    cdef int n, i, k, best = 0
    cdef Region *region
    cdef Nearest near
    cdef bint are_listed = False
    for n in range(s.count):
        best = n if s.region[n].odds.right > s.region[best].odds.right else best
    for n in range(matches.anchors.size if s.count > 1 else 0):
        i = matches.anchors.members[n]
        region = &s.region[s.number[root[i]]]
        if region == &s.region[best]:
            continue
        find_nearest(&matches.anchors, c.query.tree.x[i], c.query.tree.y[i], CONTACTS, c.query.vicinity, &near)
        for k in range(near.count):
            near.index[k] = s.number[root[near.index[k]]]
        region.covered_in_query += meets_better(s, region, &near)
        if matches.one_to_one:  # Otherwise two copies in the query image may share one in the train image.
            if not are_listed:
                list_partners(s, matches, root)
                are_listed = True
            find_nearest(&s.taken, matches.match[i].link.u, matches.match[i].link.v, CONTACTS, c.train.vicinity, &near)
            for k in range(near.count):
                near.index[k] = s.train_number[near.index[k]]
            region.covered_in_train += meets_better(s, region, &near)


cdef void list_partners(Survey *s, const Matches *matches, const int *root) noexcept nogil:
    cdef int n, i
    memset(s.is_taken, 0, s.taken.tree.size)
    for n in range(matches.anchors.size):
        i = matches.anchors.members[n]
        s.is_taken[matches.partner[i]], s.train_number[matches.partner[i]] = True, s.number[root[i]]
    select_members(&s.taken, s.is_taken)


cdef inline bint meets_better(const Survey *s, const Region *region, const Nearest *numbers) noexcept nogil:
    cdef int k
    for k in range(numbers.count):
        if s.region[numbers.index[k]].odds.right > region.odds.right:
            return True
    return False
