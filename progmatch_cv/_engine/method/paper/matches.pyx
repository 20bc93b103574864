"""The matches so far. Of those at one site, one is the anchor, which speaks for all when neighbours are counted."""

from ...geometry.neighbours cimport select_members, start_subset


cdef int start_matches(Matches *m, const Candidates *candidates, bint one_to_one, Arena arena) except -1 nogil:
    cdef int size = candidates.query.size
    m.one_to_one, m.size, m.count, m.clock, m.last_round, m.site = one_to_one, size, 0, 0, 0, candidates.query.site
    m.partner, m.site_anchor = <int *>arena.filled(size, sizeof(int), NONE), <int *>arena.filled(size, sizeof(int), NONE)
    m.owner = <int *>arena.filled(candidates.train.size, sizeof(int), NONE)
    m.match, m.history = <Match *>arena.take(size, sizeof(Match)), <History *>arena.filled(size, sizeof(History), 0)
    m.is_anchor, m.listed, m.has_changed = <uint8_t *>arena.filled(size, 1, 0), <int *>arena.take(size, sizeof(int)), True
    return start_subset(&m.anchors, &candidates.query.tree, arena)


cdef void claim(Matches *m, int i, int partner) noexcept nogil:
    """Matches i, whose record the caller fills. Under one-to-one, any earlier owner loses."""
    if m.one_to_one and m.owner[partner] != NONE:
        withdraw(m, m.owner[partner])
    m.partner[i], m.owner[partner], m.has_changed = partner, i, True
    m.count += 1


cdef void withdraw(Matches *m, int i) noexcept nogil:
    m.owner[m.partner[i]] = NONE
    m.partner[i], m.history[i].lost_at = NONE, m.clock
    m.count -= 1
    if m.is_anchor[i]:
        m.is_anchor[i], m.site_anchor[m.site[i]], m.has_changed = False, NONE, True


cdef void reject(Matches *m, int i) noexcept nogil:
    """Unmatches i, and counts it against it."""
    withdraw(m, i)
    m.history[i].rejections += 1


cdef Batch list_matched(Matches *m) noexcept nogil:
    return list_keypoints(m, True)


cdef Batch list_keypoints(Matches *m, bint are_matched) noexcept nogil:
    """The matched ones or the others, in order. The list lasts until the next call.

    Whether a keypoint is matched is a coin toss to the branch predictor, so loops run over this list.
    """
    cdef Batch listed = Batch(0, m.listed)
    cdef int i
    for i in range(m.size):
        listed.members[listed.count] = i
        listed.count += (m.partner[i] != NONE) == are_matched
    return listed


cdef void update_anchors(Matches *m) noexcept nogil:
    """Gives each site with a match an anchor: of those found first, the one with the closest descriptors."""
    if not m.has_changed:
        return
    cdef int n, i, anchor, count = 0
    cdef int *orphans = m.anchors.members  # free, as it is refilled below
    for i in range(m.size):
        orphans[count] = i
        count += (m.partner[i] != NONE) & (m.site_anchor[m.site[i]] == NONE)
    for n in range(count):
        i = orphans[n]
        anchor = m.site_anchor[m.site[i]]
        if anchor == NONE or m.match[i].distance < m.match[anchor].distance:
            m.site_anchor[m.site[i]] = i
    for n in range(count):
        anchor = m.site_anchor[m.site[orphans[n]]]
        m.is_anchor[anchor], m.history[anchor].anchored_at = True, m.clock
    select_members(&m.anchors, m.is_anchor)
    m.has_changed = False
