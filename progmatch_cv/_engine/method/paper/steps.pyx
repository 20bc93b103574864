"""The order of the paper's steps: solve the seeds' field, then repeat Algorithm 1 until it adds nothing."""

from .field cimport Field, accept_labels, solve_field, start_field
from .growth cimport Growth, propose_labels, start_growth
from .matches cimport Batch, update_anchors
from .seeds cimport keep_closest, label_by_descriptor, list_all, list_distinctive
from .transfer cimport Measure


cdef int match_as_printed(const Candidates *c, const Options *o, Matches *matches, Arena arena, Team team) except -1 nogil:
    cdef Measure measure = Measure(False, 0, 0, o.pairwise_weight)
    cdef int round = 0
    cdef Batch seeds
    cdef Field field
    cdef Growth growth
    if o.progressive:
        list_distinctive(&seeds, c, o.seed_ratio, arena)
        keep_closest(&seeds, c, o.max_seeds, arena)
    else:
        list_all(&seeds, c, arena)
    start_field(&field, c, NULL, o.num_candidates, o.num_neighbours, arena)
    label_by_descriptor(&field, seeds, o.unmatched_cost)
    solve_field(&field, measure, o.max_iterations, arena, team)
    cdef Batch fresh = accept_labels(&field, matches, round)
    field.fixed = matches
    start_growth(&growth, c, arena)
    while fresh.count and o.progressive and round != o.max_rounds:
        round += 1
        update_anchors(matches)
        propose_labels(&growth, &field, o, team)
        solve_field(&field, measure, o.max_iterations, arena, team)
        fresh = accept_labels(&field, matches, round)
    return 0
