"""Regions: matches joined by agreeing neighbours. A region is nearly always right or wrong as a whole.

One with too little evidence from its descriptors arose by chance. One that lies among a stronger
region's matches, in either image, has grown onto the wrong copy of a repeated structure.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from ..geometry.neighbours cimport Nearest, find_nearest, select_members, start_subset
from .candidates cimport candidate, distinctness
from .matches cimport update_anchors, withdraw
from .settings cimport NONE
from .transfer cimport Link, Measure, transfer_error

cdef enum:
    CONTACTS = 6  # a site and the ring of sites around it
    COUNTED_RANKS = 4  # so that more candidates do not make chance look better

cdef float CANDIDATE_WORTH = 0.25  # against 1 for a fully distinctive match


cdef int start_regions(Regions *r, const Candidates *c, Arena arena) except -1 nogil:
    r.root, r.region = <int *>arena.take(c.query.size, sizeof(int)), <Region *>arena.take(c.query.size, sizeof(Region))
    r.train_root, r.is_taken = <int *>arena.take(c.train.size, sizeof(int)), <uint8_t *>arena.take(c.train.size, 1)
    r.strongest = 0
    return start_subset(&r.taken, &c.train.tree, arena)


cdef int cull(Regions *r, const Candidates *c, Matches *matches, const Support *support, float least_evidence,
              float max_overlap) noexcept nogil:
    """Withdraws the weak regions and the overlapped ones. Returns how many matches went."""
    cdef int i, before = matches.count
    cdef const Region *region
    update_anchors(matches)
    join(r.root, matches, support)
    weigh(r, c, matches, least_evidence)
    measure_overlap(r, matches)
    for i in range(matches.size):
        region = &r.region[r.root[i]]
        if matches.partner[i] != NONE and (
            region.strength == 0 or max(region.covered_in_query, region.covered_in_train) > max_overlap * region.sites
        ):
            withdraw(matches, i)
    return before - matches.count


cdef inline int find_root(int *roots, int i) noexcept nogil:
    while roots[i] != i:
        roots[i] = roots[roots[i]]
        i = roots[i]
    return i


cdef void join(int *roots, const Matches *matches, const Support *support) noexcept nogil:
    cdef int i, root, other
    cdef const int *peer
    for i in range(matches.size):
        roots[i] = i
    for i in range(matches.size):
        if matches.partner[i] == NONE:
            continue
        root, peer = find_root(roots, i), support[i].peers
        while peer[0] != NONE:
            # A peer may have lost its match since the fit, or found another.
            if roots[peer[0]] != root and matches.partner[peer[0]] != NONE and matches.match[peer[0]].found_at <= support[i].fitted_at:
                other = find_root(roots, peer[0])
                roots[max(root, other)] = min(root, other)
                root = min(root, other)
            peer += 1
    for i in range(matches.size):
        roots[i] = roots[roots[i]]  # a root is below all its members, so one pass does


cdef void join_by_transfer(Regions *r, Matches *matches, int num_neighbours, float threshold) noexcept nogil:
    """For the paper's matches, which have no fits: neighbours join if one would have admitted the other."""
    cdef Measure in_pixels = Measure(False, 0, 0, 1)
    cdef const Link *link
    cdef Nearest near
    cdef int i, k, root, other
    update_anchors(matches)
    for i in range(matches.size):
        r.root[i] = i
    for i in range(matches.size):
        if matches.partner[i] != NONE:
            link = &matches.match[i].link
            find_nearest(&matches.anchors, link.x, link.y, num_neighbours + 1, INFINITY, &near)
            for k in range(near.count):
                if transfer_error(link, &matches.match[near.index[k]].link, &in_pixels) < threshold:
                    root, other = find_root(r.root, i), find_root(r.root, near.index[k])
                    r.root[max(root, other)] = min(root, other)
    for i in range(matches.size):
        r.root[i] = r.root[r.root[i]]


cdef inline float evidence(const Candidates *c, const Matches *matches, int i) noexcept nogil:
    """How unlikely chance is to give match i: its neighbours predict it, and so does its descriptor."""
    cdef int rank, j, partner = matches.partner[i]
    cdef bint is_candidate = False
    for rank in range(min(c.k, COUNTED_RANKS)):
        j = candidate(c, i, rank)
        is_candidate |= j != NONE and c.train.site[j] == c.train.site[partner]
    return matches.match[i].confidence * (distinctness(c, i, partner, matches.match[i].distance) + CANDIDATE_WORTH * is_candidate)


cdef void weigh(Regions *r, const Candidates *c, const Matches *matches, float least_evidence) noexcept nogil:
    cdef int i
    memset(r.region, 0, matches.size * sizeof(Region))
    for i in range(matches.size):
        if matches.partner[i] != NONE:
            r.region[r.root[i]].strength += evidence(c, matches, i)
            r.region[r.root[i]].sites += matches.is_anchor[i]
    r.strongest = 0
    for i in range(matches.size):
        if r.region[i].strength < least_evidence:
            r.region[i].strength = 0
        r.strongest = max(r.strongest, r.region[i].strength)


cdef void measure_overlap(Regions *r, const Matches *matches) noexcept nogil:
    """Counts each region's sites that have a stronger region's among their nearest."""
    cdef int n, i
    cdef Region *region
    memset(r.is_taken, 0, r.taken.tree.size)
    for n in range(matches.anchors.size):
        i = matches.anchors.members[n]
        r.is_taken[matches.partner[i]], r.train_root[matches.partner[i]] = True, r.root[i]
    select_members(&r.taken, r.is_taken)
    for n in range(matches.anchors.size):
        i = matches.anchors.members[n]
        region = &r.region[r.root[i]]
        if 0 < region.strength < r.strongest:
            region.covered_in_query += meets_stronger(r.region, &matches.anchors, i, r.root)
            if matches.one_to_one:  # otherwise two copies in the query image may share one
                region.covered_in_train += meets_stronger(r.region, &r.taken, matches.partner[i], r.train_root)


cdef bint meets_stronger(const Region *regions, const Subset *matched, int i, const int *root) noexcept nogil:
    cdef Nearest near
    cdef int k
    find_nearest(matched, matched.tree.x[i], matched.tree.y[i], CONTACTS, INFINITY, &near)
    for k in range(near.count):
        if regions[root[near.index[k]]].strength > regions[root[i]].strength:
            return True
    return False
