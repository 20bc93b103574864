"""Forms regions: matches joined by their inlier neighbours. A region is nearly always right or wrong as a whole."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t
from libc.string cimport memset

from ....geometry.neighbours cimport Nearest, find_nearest
from ....geometry.sorting cimport sort_by
from ...paper.matches cimport update_anchors
from ...paper.transfer cimport Link, Measure, transfer_error
from ...settings cimport NONE
from ..growth.verification cimport is_current


cdef int start_regions(Regions *r, const Candidates *c, Arena arena) except -1 nogil:
    r[0] = Regions(<int *>arena.filled(c.query.size, sizeof(int), 0), -INFINITY, 0)
    return 0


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


cdef int merge_planes(Regions *r, const Matches *matches, int planes, Arena arena) except -1 nogil:
    """All that one homography moves is one region. An epipolar geometry may span two objects, so it merges none.

    `planes` has a bit for each motion that is a homography.
    """
    cdef uint8_t *follows = <uint8_t *>arena.take(matches.size, 1)
    cdef int i, first, motion = 0
    while planes >> motion:
        first = NONE
        memset(follows, 0, matches.size)
        for i in range(matches.size if planes >> motion & 1 else 0):
            if matches.partner[i] != NONE and matches.match[i].motion == motion:
                follows[r.root[i]] = True
                first = r.root[i] if first == NONE else first
        for i in range(matches.size if first != NONE else 0):
            if follows[r.root[i]]:
                r.root[i] = first
        motion += 1
    return 0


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
