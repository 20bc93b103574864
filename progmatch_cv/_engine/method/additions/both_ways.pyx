"""On a hard pair, the method also runs from the train image to the query image, and the two results are merged.

There the right descriptor is often not among a keypoint's candidates, while it is among its partner's.
The first regions to grow also take the room of later ones. So each way finds regions that the other misses.
"""

from libc.stdint cimport uint8_t

from ...geometry.neighbours cimport Nearest, Subset, find_nearest, select_members, start_subset
from ..paper.matches cimport Batch, Match, claim, list_matched, start_matches, update_anchors
from ..paper.transfer cimport Link
from ..settings cimport NONE
from .evidence cimport are_on_grids
from .regions cimport start_regions


cdef bint wants_other_way(const Candidates *c, const Options *o, const Regions *forward) noexcept nogil:
    """An easy pair needs no more search, and an unrelated one would only be slower for it."""
    if o.as_printed or o.seeks_clones or not (o.one_to_one and o.progressive) or o.max_seeds != NONE or o.max_rounds != NONE:
        return False
    if c.codes.mask or c.is_sample or are_on_grids(c):
        return False
    return forward.best_real > o.tuning.least_promising_odds and forward.score < o.tuning.easy_score * min(c.query.size, c.train.size)


cdef int merge_both_ways(const Candidates *c, Outcome forward, Outcome backward, Arena arena) except -1 nogil:
    """Leaves in `forward` all matches of the run with the better score, and the other's where that has none nearby."""
    cdef Matches matches
    cdef Regions regions
    cdef Outcome merged = Outcome(&matches, &regions)
    cdef Subset taken
    cdef bint backward_wins = backward.regions.score > forward.regions.score
    cdef uint8_t *is_taken = <uint8_t *>arena.take(c.train.size, 1)
    cdef int j
    start_matches(&matches, c, True, arena)
    start_regions(&regions, c, arena)
    regions.score = max(forward.regions.score, backward.regions.score)
    take_over(c, merged, backward if backward_wins else forward, backward_wins, NULL, arena)
    update_anchors(&matches)
    for j in range(c.train.size):
        is_taken[j] = matches.owner[j] != NONE
    start_subset(&taken, &c.train.tree, arena)
    select_members(&taken, is_taken)
    take_over(c, merged, forward if backward_wins else backward, not backward_wins, &taken, arena)
    forward.matches[0], forward.regions[0] = matches, regions
    return 0


cdef int take_over(const Candidates *c, Outcome merged, Outcome source, bint is_backward, const Subset *taken, Arena arena) except -1 nogil:
    """With `taken` train keypoints, it leaves out the matches that lie near to an earlier one in either image."""
    cdef Batch matched = list_matched(source.matches)
    cdef int *root_of = <int *>arena.filled(source.matches.size, sizeof(int), NONE)
    cdef Match match
    cdef Link link
    cdef int n, own, i, j
    for n in range(matched.count):
        own = matched.members[n]
        i, j, match = own, source.matches.partner[own], source.matches.match[own]
        if is_backward:
            i, j, link = j, i, match.link
            match.link = Link(link.u, link.v, link.x, link.y, link.backward, link.forward)
        if merged.matches.partner[i] != NONE or merged.matches.owner[j] != NONE:
            continue
        if taken and (is_near(&merged.matches.anchors, match.link.x, match.link.y, c) or is_near(taken, match.link.u, match.link.v, c)):
            continue
        claim(merged.matches, i, j)
        merged.matches.match[i] = match
        own = source.regions.root[own]
        root_of[own] = i if root_of[own] == NONE else root_of[own]
        merged.regions.root[i] = root_of[own]
    return 0


cdef inline bint is_near(const Subset *matched, float x, float y, const Candidates *c) noexcept nogil:
    cdef Nearest near
    find_nearest(matched, x, y, 1, c.tuning.merge_distance * c.tuning.merge_distance, &near)
    return near.count
