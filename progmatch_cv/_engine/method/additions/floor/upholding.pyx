"""Puts the floor's matches into the result, whatever the other steps have made of them."""

from libc.math cimport INFINITY, fabsf, logf

from ....geometry.keypoints cimport Keypoints
from ....geometry.linear cimport Linear, determinant, inverse, is_too_flat, product, squared
from ....geometry.neighbours cimport Nearest, find_nearest
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Match, Matches, claim, record, withdraw
from ...paper.transfer cimport Link, one_way, set_map
from ...settings cimport NONE
from ...tuning cimport Tuning
from ..evidence cimport match_evidence
from ..regions.log cimport log_changes
from ..regions.traits cimport measure_traits
from .proof cimport Proof
from .ratio_test cimport NEIGHBOURS, Distinctive


cdef int uphold_proved(RegionFilter *f, Arena arena) except -1 nogil:
    """Afterwards each proved match is present, or most of those that agree with it are. Returns how many it put in.

    A proved match takes its keypoints from any other.
    """
    cdef const Proof *p = f.proof
    cdef const Distinctive *match
    cdef int *lost = <int *>arena.take(p.count, sizeof(int))
    cdef int n, count = 0
    for n in range(p.count if p.evidence else 0):
        match = &p.match[n]
        lost[count] = n
        count += p.partner[match.query] != NONE and not is_present(f, match) and not is_outlier(f, match)
    return put_in(f, lost, count, b"proved")


cdef int keep_distinctive(RegionFilter *f, Arena arena) except -1 nogil:
    """In a real pair, a group that is too small to prove anything stays too, down to one match. It takes only free keypoints.

    The more keypoints are left free, the more such matches come by chance, and the more evidence one needs.
    """
    cdef const Proof *p = f.proof
    cdef const Distinctive *match
    cdef Matches *m = f.matches
    cdef int *kept = <int *>arena.take(p.count, sizeof(int))
    cdef int n, count = 0, free = max(1, min(m.size, f.candidates.train.size) - m.count)
    cdef const Tuning *t = f.candidates.tuning
    cdef float surplus = logf(<float>free / m.count)
    cdef float needed = min(t.unmistakable, t.lone_proof + max(surplus, t.lone_slope * surplus))
    for n in range(p.count):
        match = &p.match[n]
        if m.partner[match.query] == NONE and not (m.one_to_one and m.owner[match.train] != NONE):
            kept[count] = n
            count += p.group[match.group].evidence > needed and withstands(f, match, needed)
    return put_in(f, kept, count, b"distinctive")


cdef bint withstands(const RegionFilter *f, const Distinctive *match, float needed) noexcept nogil:
    """Whether its evidence is still enough after what the present matches hold against it.

    An outlier of its group has only its own, and falls to any match that sees the same pixels.
    """
    cdef const Tuning *t = f.candidates.tuning
    cdef bint is_alone = is_outlier(f, match)
    cdef float cost = INFINITY if is_alone else t.contradiction, left = f.proof.group[match.group].evidence
    if is_alone:
        left = match.distinctness - t.chance_distinctness - t.contradiction
    if left > needed and has_match_near(f.candidates.query, f.matches.partner, match.query, t.seen_pixels):
        left -= cost
    if left > needed and has_match_near(f.candidates.train, f.matches.owner, match.train, t.seen_pixels):
        left -= cost
    return left > needed


cdef bint has_match_near(const Keypoints *k, const int *partner, int i, float pixels) noexcept nogil:
    cdef Nearest near
    cdef int n
    find_nearest(&k.everything, k.tree.x[i], k.tree.y[i], NEIGHBOURS, squared(pixels * k.pixel, 0), &near)
    for n in range(near.count):
        if partner[near.index[n]] != NONE:
            return True
    return False


cdef inline bint is_outlier(const RegionFilter *f, const Distinctive *match) noexcept nogil:
    """Most of the matches that roughly agree with it are present, and the nearest of those misses it by more than a keypoint's own error.

    Then its object was found, and a closer look has left this one out.
    """
    cdef const Candidates *c = f.candidates
    cdef const Match *nearest = NULL
    cdef int k, present = 0
    for k in range(match.num_agreeing - 1, -1, -1):
        if is_present(f, &f.proof.match[match.agreeing[k]]):
            nearest, present = &f.matches.match[f.proof.match[match.agreeing[k]].query], present + 1
    if 2 * present <= match.num_agreeing:
        return False
    cdef float own_error = min(squared(c.tuning.keypoint_error * c.train.pixel, 0), fabsf(determinant(&c.train.patch[match.train])))
    return one_way(&nearest.link.forward, match.link.x - nearest.link.x, match.link.y - nearest.link.y,
                   match.link.u - nearest.link.u - nearest.residual.u, match.link.v - nearest.link.v - nearest.residual.v) > own_error


cdef inline bint is_present(const RegionFilter *f, const Distinctive *match) noexcept nogil:
    """Another keypoint of the same corner does as well."""
    cdef int j = f.matches.partner[match.query]
    cdef const Link *link = &f.matches.match[match.query].link
    cdef float near = f.candidates.tuning.floor_site * f.candidates.train.pixel
    return j != NONE and squared(link.u - match.link.u, link.v - match.link.v) < near * near


cdef int put_in(RegionFilter *f, const int *numbers, int count, const char *step) except -1 nogil:
    """Each joins the region of the present matches that agree with it, or makes one with them."""
    cdef Matches *m = f.matches
    cdef const Distinctive *match
    cdef int n
    log_changes(f, NULL)
    m.clock += count > 0
    for n in range(count):
        match = &f.proof.match[numbers[n]]
        if m.partner[match.query] != NONE:
            withdraw(m, match.query)
        claim(m, match.query, match.train)
        record_match(f, match)
    for n in range(count):
        match = &f.proof.match[numbers[n]]
        list_peers(f, match, f.support[match.query].peers)
    log_changes(f, step)
    return count


cdef void record_match(RegionFilter *f, const Distinctive *distinctive) noexcept nogil:
    cdef const Candidates *c = f.candidates
    cdef int i = distinctive.query
    cdef Match *match = &f.matches.match[i]
    cdef Link link = distinctive.link
    set_map(&link, fitted_map(f.proof, distinctive, c))
    record(f.matches, i, &link, distinctive.distance, 0)
    match.distinctness = distinctive.distinctness
    match.agreement = (distinctive.num_agreeing + <float>1) / NEIGHBOURS
    match.evidence = match_evidence(c, match.distinctness, match.agreement)
    measure_traits(&f.support[i].traits, c, match, i, distinctive.train, distinctive.num_agreeing, c.query.vicinity, f.calibration.threshold)
    f.support[i].fitted_at = f.matches.clock


cdef void list_peers(const RegionFilter *f, const Distinctive *match, int *peers) noexcept nogil:
    cdef int k, count = 0
    for k in range(match.num_agreeing):
        peers[count] = f.proof.match[match.agreeing[k]].query
        count += is_present(f, &f.proof.match[match.agreeing[k]])
    peers[count] = NONE


cdef Linear fitted_map(const Proof *p, const Distinctive *match, const Candidates *c) noexcept nogil:
    """By least squares to the matches that agree with it. Its keypoints' own frames decide what those leave open."""
    cdef const Linear *own = &match.link.forward
    cdef const Link *other
    cdef float ridge = squared(c.tuning.floor_tolerance * c.query.pixel / c.tuning.floor_slack, 0), x, y, u, v
    cdef Linear moved = Linear(ridge * own.a, ridge * own.b, ridge * own.c, ridge * own.d), spread = Linear(ridge, 0, 0, ridge)
    cdef int k
    for k in range(match.num_agreeing):
        other = &p.match[match.agreeing[k]].link
        x, y, u, v = other.x - match.link.x, other.y - match.link.y, other.u - match.link.u, other.v - match.link.v
        moved = Linear(moved.a + u * x, moved.b + u * y, moved.c + v * x, moved.d + v * y)
        spread = Linear(spread.a + x * x, spread.b + x * y, spread.c + x * y, spread.d + y * y)
    spread = inverse(&spread)
    cdef Linear fitted = product(&moved, &spread)
    return own[0] if is_too_flat(&fitted, c.tuning.flattest) else fitted
