"""From candidates to matches and their regions, by the steps of either preset."""

from .additions.regions.forming cimport Regions, join_by_transfer, start_regions
from .additions.seeds.further_search cimport search_further
from .additions.steps cimport match_by_default
from .paper.matches cimport Matches, start_matches
from .paper.steps cimport match_as_printed
from .settings cimport NONE


cdef int run_method(const Candidates *c, const Options *options, Outcome *outcome, Arena arena, Team team) except -1 nogil:
    """Where a sample of the keypoints explains little, the better of two runs stands."""
    cdef Candidates further
    cdef Outcome other
    run_once(c, options, outcome, arena, team)
    if search_further(&further, c, outcome.matches.partner, arena, team):
        run_once(&further, options, &other, arena, team)
        if other.matches.count >= outcome.matches.count:
            outcome[0] = other
    return 0


cdef int run_once(const Candidates *c, const Options *options, Outcome *outcome, Arena arena, Team team) except -1 nogil:
    cdef Matches *matches = &outcome.matches
    cdef Regions *regions = &outcome.regions
    cdef int i
    start_matches(matches, c, options.one_to_one, arena)
    start_regions(regions, c, arena)
    outcome.is_flat = False
    if not options.as_printed:
        return match_by_default(c, options, outcome, arena, team)
    match_as_printed(c, options, matches, arena, team)
    join_by_transfer(regions, matches, options.num_neighbours, options.admission_threshold)
    for i in range(matches.size):  # The paper has no evidence, so its score is its summed confidence.
        regions.score += matches.match[i].confidence if matches.partner[i] != NONE else 0
    return 0
