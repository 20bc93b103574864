"""On a hard pair, the method also runs from the train image to the query image, and the two results are merged.

There the right descriptor is often not among a keypoint's candidates, while it is among its partner's.
The first regions to grow also take the room of later ones. So each way finds regions that the other misses.
"""

from ...paper.candidates cimport read_search
from ...paper.matches cimport Batch, Match, Matches, claim, list_matched, record, start_matches
from ...paper.transfer cimport Link
from ...settings cimport NONE


cdef int search_backward(Candidates *found, const BackwardSearch *search, const Candidates *forward, const Options *options,
                         Arena arena, Team team) except -1 nogil:
    """The candidates are in the units of the `forward` ones."""
    search.find(search.images, found, options)
    if found.query != forward.train or found.train != forward.query:
        found.query, found.train = forward.train, forward.query
        read_search(found, arena, team)
    return 0


cdef int merge_both_ways(const Candidates *c, Outcome *forward, Outcome *backward, Arena arena) except -1 nogil:
    """Leaves in `forward` the matches of the run with the better score, and the other's whose keypoints are free.

    They are yet to be verified and judged together.
    """
    cdef Matches merged
    cdef bint backward_wins = backward.regions.score > forward.regions.score
    forward.is_flat = (forward.is_flat or not forward.matches.count) and (backward.is_flat or not backward.matches.count)
    start_matches(&merged, c, True, arena)
    take_over(&merged, &backward.matches if backward_wins else &forward.matches, backward_wins)
    take_over(&merged, &forward.matches if backward_wins else &backward.matches, not backward_wins)
    forward.matches = merged
    if backward_wins:
        forward.regions.score, forward.calibration = backward.regions.score, backward.calibration
    return 0


cdef void take_over(Matches *merged, Matches *source, bint is_backward) noexcept nogil:
    cdef Batch matched = list_matched(source)
    cdef const Match *match
    cdef Link link
    cdef int n, i, j
    for n in range(matched.count):
        i = matched.members[n]
        j, match, link = source.partner[i], &source.match[i], source.match[i].link
        if is_backward:
            i, j = j, i
            link = Link(match.link.u, match.link.v, match.link.x, match.link.y, match.link.backward, match.link.forward)
        if merged.partner[i] == NONE and merged.owner[j] == NONE:
            claim(merged, i, j)
            record(merged, i, &link, match.distance, match.round)
            merged.match[i].had_motion = match.motion != NONE
            merged.last_round = max(merged.last_round, match.round)
