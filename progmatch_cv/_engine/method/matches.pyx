"""The matches so far. Of those at one site, one is the anchor, which speaks for all when neighbours are counted."""

from ..geometry.neighbours cimport select_members, start_subset


cdef int start_matches(Matches *m, const Candidates *candidates, bint one_to_one, Arena arena) except -1 nogil:
    cdef int size = candidates.query.size
    m.one_to_one, m.size, m.count, m.clock, m.last_round, m.site = one_to_one, size, 0, 0, 0, candidates.query.site
    m.partner, m.site_anchor = <int *>arena.filled(size, sizeof(int), NONE), <int *>arena.filled(size, sizeof(int), NONE)
    m.owner = <int *>arena.filled(candidates.train.size, sizeof(int), NONE)
    m.match, m.history = <Match *>arena.take(size, sizeof(Match)), <History *>arena.filled(size, sizeof(History), 0)
    m.is_anchor = <uint8_t *>arena.filled(size, 1, 0)
    return start_subset(&m.anchors, &candidates.query.tree, arena)


cdef void claim(Matches *m, int i, int partner) noexcept nogil:
    """Matches i, whose record the caller fills. Under one-to-one, any earlier owner loses."""
    if m.one_to_one and m.owner[partner] != NONE:
        withdraw(m, m.owner[partner])
    m.partner[i], m.owner[partner] = partner, i
    m.count += 1


cdef void withdraw(Matches *m, int i) noexcept nogil:
    m.owner[m.partner[i]] = NONE
    m.partner[i], m.history[i].lost_at = NONE, m.clock
    m.count -= 1
    if m.is_anchor[i]:
        m.is_anchor[i], m.site_anchor[m.site[i]] = False, NONE


cdef void reject(Matches *m, int i) noexcept nogil:
    """Unmatches i, and counts it against it."""
    withdraw(m, i)
    m.history[i].rejections += 1


cdef void update_anchors(Matches *m) noexcept nogil:
    """Gives each site with a match an anchor: of those found first, the one with the closest descriptors."""
    cdef int i, anchor
    for i in range(m.size):
        if (m.partner[i] != NONE) > m.is_anchor[i]:  # one branch, which is seldom taken
            anchor = m.site_anchor[m.site[i]]
            if anchor == NONE or not m.is_anchor[anchor] and m.match[i].distance < m.match[anchor].distance:
                m.site_anchor[m.site[i]] = i
    for i in range(m.size):
        if (m.site_anchor[m.site[i]] == i) > m.is_anchor[i]:
            m.is_anchor[i], m.history[i].anchored_at = True, m.clock
    select_members(&m.anchors, m.is_anchor)
