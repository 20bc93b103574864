"""From candidates to matches and their regions, by the steps of either preset."""

from .additions.outcome cimport start_outcome
from .additions.regions.forming cimport join_by_transfer
from .additions.steps cimport match_by_default
from .paper.matches cimport Matches
from .paper.steps cimport match_as_printed
from .settings cimport NONE


cdef int run_method(const Candidates *c, const Options *options, const BackwardSearch *backward, Outcome *outcome,
                    Arena arena, Team team) except -1 nogil:
    cdef Matches *matches = &outcome.matches
    cdef int i
    if not options.as_printed:
        return match_by_default(c, options, backward, outcome, arena, team)
    start_outcome(outcome, c, options, arena)
    match_as_printed(c, options, matches, arena, team)
    join_by_transfer(&outcome.regions, matches, options.num_neighbours, options.admission_threshold)
    for i in range(matches.size):  # The paper has no evidence, so its score is its summed confidence.
        outcome.regions.score += matches.match[i].confidence if matches.partner[i] != NONE else 0
    return 0
