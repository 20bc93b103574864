"""Forms and measures regions: matches joined by their inlier neighbours. A region is nearly always right or wrong as a whole."""

from libc.math cimport INFINITY, expf
from libc.string cimport memset

from ...geometry.neighbours cimport Nearest, find_nearest, select_members, start_subset
from ...geometry.sorting cimport sort_by
from ..paper.matches cimport Batch, Match, list_matched, update_anchors
from ..paper.transfer cimport Link, Measure, transfer_error
from ..settings cimport NONE
from .evidence cimport crowding, exclusive_share, needed_evidence
from .region_decision cimport KEPT, density_of
from .verification cimport is_current

cdef enum:
    CONTACTS = 6  # These nearest are a site and the ring of sites around it.

cdef float TRACE = 1e-6  # Each match adds this much exclusive evidence, so that zero marks a root that is not yet listed.


cdef int start_regions(Regions *r, const Candidates *c, void *log, Arena arena) except -1 nogil:
    r.verdict, r.log = <Verdict *>arena.take(c.query.size, sizeof(Verdict)), log
    r.root, r.region = <int *>arena.take(c.query.size, sizeof(int)), <Region *>arena.take(c.query.size, sizeof(Region))
    r.train_root, r.is_taken = <int *>arena.take(c.train.size, sizeof(int)), <uint8_t *>arena.take(c.train.size, 1)
    r.strongest, r.roots = Region(0, 0, 0, 0, 0), Batch(0, <int *>arena.take(c.query.size + 1, sizeof(int)))
    return start_subset(&r.taken, &c.train.tree, arena)


cdef Peers measure_peers(const Regions *r, const Candidates *c, const Matches *matches) noexcept nogil:
    return Peers(c.seeks_clones, needed_evidence(c), crowding(c), r.strongest, best_density(r, c), modelled_density(r, matches))


cdef float best_density(const Regions *r, const Candidates *c) noexcept nogil:
    cdef float best = 0
    cdef int n
    for n in range(r.roots.count):
        region = &r.region[r.roots.members[n]]
        if region.exclusive > c.tuning.rival_share * r.strongest.exclusive:
            best = max(best, density_of(region))
    return best


cdef float modelled_density(const Regions *r, const Matches *matches) noexcept nogil:
    cdef float exclusive = 0, sites = 0
    cdef int n, i
    for n in range(r.roots.count):
        i = r.roots.members[n]
        if matches.match[i].motion != NONE:
            exclusive, sites = exclusive + r.region[i].exclusive, sites + r.region[i].sites
    return exclusive / max(<float>1, sites)


cdef inline int find_root(int *roots, int i) noexcept nogil:
    while roots[i] != i:
        roots[i] = roots[roots[i]]
        i = roots[i]
    return i


cdef void join(Regions *r, const Matches *matches, Batch matched, const Support *support, bint by_motion) noexcept nogil:
    cdef int *roots = r.root
    cdef int n, i, root, other
    cdef const int *peer
    for i in range(matches.size):
        roots[i] = i
    for n in range(matched.count):  # each joins its lowest peer first, which takes no search and leaves few to join
        i = matched.members[n]
        other, peer = i, support[i].peers
        while peer[0] != NONE:
            other, peer = min(other, peer[0]), peer + 1
        if are_joined(matches, support, i, other, by_motion):
            roots[i] = roots[other]
    for n in range(matched.count):
        i = matched.members[n]
        root, peer = find_root(roots, i), support[i].peers
        while peer[0] != NONE:
            if roots[roots[peer[0]]] != root and are_joined(matches, support, i, peer[0], by_motion):
                other = find_root(roots, peer[0])
                roots[max(root, other)] = min(root, other)
                root = roots[peer[0]] = min(root, other)
            peer += 1
    for n in range(matched.count):
        roots[matched.members[n]] = roots[roots[matched.members[n]]]  # a root is below all its members, so one pass does


cdef inline bint are_joined(const Matches *matches, const Support *support, int i, int peer, bint by_motion) noexcept nogil:
    return is_current(matches, support, i, peer) and (not by_motion or matches.match[peer].motion == matches.match[i].motion)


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


cdef void measure_regions(Regions *r, const Candidates *c, const Matches *matches, Batch matched) noexcept nogil:
    cdef int n, i
    cdef float evidence
    cdef float[2] worth = [c.tuning.stacked_worth, 1]
    cdef Region *region
    r.roots.count = 0
    for n in range(matched.count):
        r.region[r.root[matched.members[n]]] = Region(0, 0, 0, 0, 0)
    for n in range(matched.count):
        i = matched.members[n]
        region, evidence = &r.region[r.root[i]], matches.match[i].evidence * worth[matches.is_anchor[i]]
        r.roots.members[r.roots.count] = r.root[i]
        r.roots.count += region.exclusive == 0
        region.evidence += evidence
        region.exclusive += evidence * exclusive_share(c, i) + TRACE
        region.sites += matches.is_anchor[i]
    r.strongest = Region(0, 0, 0, 0, 0)
    for n in range(r.roots.count):
        if r.region[r.roots.members[n]].exclusive > r.strongest.exclusive:
            r.strongest = r.region[r.roots.members[n]]


cdef void report_confidence(Regions *r, const Candidates *c, Matches *matches) noexcept nogil:
    """A match's own evidence, and as far as its neighbours agree with it, that of its region's usual match."""
    cdef int n
    cdef const Region *region
    cdef Match *match
    update_anchors(matches)
    cdef Batch matched = list_matched(matches)
    measure_regions(r, c, matches, matched)
    for n in range(matched.count):
        region, match = &r.region[r.root[matched.members[n]]], &matches.match[matched.members[n]]
        match.confidence = <float>1 - expf(-(match.evidence + match.agreement * density_of(region)) / c.tuning.confident)


cdef int number_by_size(Regions *r, const Matches *matches, Arena arena) except -1 nogil:
    """Replaces each match's root by its region's number, from 0 for the largest."""
    cdef float *order = <float *>arena.filled(matches.size, sizeof(float), 0)
    cdef int *roots = <int *>arena.take(matches.size + 1, sizeof(int))
    cdef int *number = <int *>arena.take(matches.size, sizeof(int))
    cdef int i, count = 0
    for i in range(matches.size if matches.count else 0):
        roots[count] = r.root[i]
        count += (matches.partner[i] != NONE) & (order[r.root[i]] == 0)
        order[r.root[i]] -= matches.partner[i] != NONE
    if count > 1:
        sort_by(order, roots, count, number)
    for i in range(count):
        number[roots[i]] = i
    for i in range(matches.size):
        if matches.partner[i] != NONE:
            r.root[i] = number[r.root[i]]
    return 0


cdef void measure_overlap(Regions *r, const Candidates *c, const Matches *matches) noexcept nogil:
    """Counts each region's sites that have a stronger region's among their nearest."""
    cdef int n, i
    cdef Region *region
    cdef bint are_listed = False
    for n in range(matches.anchors.size):
        i = matches.anchors.members[n]
        region = &r.region[r.root[i]]
        if r.verdict[r.root[i]] == KEPT and region.exclusive < min(r.strongest.exclusive, c.tuning.proven_density * region.sites):
            region.covered_in_query += meets_stronger(r, &matches.anchors, i, r.root, c.query.vicinity)
            if matches.one_to_one:  # otherwise two copies in the query image may share one
                if not are_listed:
                    list_partners(r, matches)
                    are_listed = True
                region.covered_in_train += meets_stronger(r, &r.taken, matches.partner[i], r.train_root, c.train.vicinity)


cdef void list_partners(Regions *r, const Matches *matches) noexcept nogil:
    cdef int n, i
    memset(r.is_taken, 0, r.taken.tree.size)
    for n in range(matches.anchors.size):
        i = matches.anchors.members[n]
        r.is_taken[matches.partner[i]], r.train_root[matches.partner[i]] = True, r.root[i]
    select_members(&r.taken, r.is_taken)


cdef bint meets_stronger(const Regions *r, const Subset *matched, int i, const int *root, float vicinity) noexcept nogil:
    cdef Nearest near
    cdef int k
    find_nearest(matched, matched.tree.x[i], matched.tree.y[i], CONTACTS, vicinity, &near)
    for k in range(near.count):
        if r.verdict[root[near.index[k]]] == KEPT and r.region[root[near.index[k]]].exclusive > r.region[root[i]].exclusive:
            return True
    return False
