"""The order of the default preset's steps: seeds, growth and verification, regions and rigid motions, and then hard pairs."""

from libc.float cimport FLT_MIN
from libc.math cimport INFINITY

from ...geometry.two_view cimport Model
from ..paper.candidates cimport read_search
from ..paper.matches cimport Batch, list_matched
from .clones cimport keep_clones
from .evidence cimport seeks_models
from .floor.upholding cimport keep_distinctive, uphold_proved
from .growth.verification cimport Verifier, start_verifier, verify
from .hard_pairs.both_ways cimport merge_both_ways, search_backward
from .hard_pairs.corroboration cimport is_corroborated
from .hard_pairs.difficulty cimport is_doubtful, is_hard, may_be_hard
from .hard_pairs.epipolar_search cimport hold_against_first, search_near_lines
from .models.motions cimport find_epipolar_lines
from .narrow_masks cimport only_mask_agrees
from .outcome cimport start_outcome
from .preparation cimport Prepared, list_seeds, prepare
from .regions.forming cimport join, merge_planes
from .regions.rejection cimport GROWN, report_confidence
from .rivals cimport measure_rivals
from .run cimport (Run, backed_partners, fit_motions, grow_from_local_ransac, grow_from_own_frames, grow_from_proved, grow_from_unmatched, reject,
                   start_run, veto)
from .seeds.further_search cimport search_further
from .seeds.leads cimport follow_leads

cdef float LEAD_RATIO = 0.7  # Few keypoints pass this test by chance, so following them costs a pair that matches next to nothing.


cdef int match_by_default(const Candidates *c, const Options *o, const BackwardSearch *backward, Outcome *outcome, Arena arena, Team team) except -1 nogil:
    """Without a `backward` search, a hard pair is searched once, as an easy one is."""
    cdef bint searches_on = backward and may_be_hard(c, o)
    cdef Run *run = match_one_way(prepare(c, o, True, arena, team), o, searches_on, arena, team)
    if c.is_sample:
        run = match_beyond_sample(run, c, arena, team)
    if searches_on and is_hard(run.candidates, o, run.outcome):
        run = match_hard_pair(run, backward, arena, team)
    if run.outcome.is_refused and not o.keeps_doubtful or only_mask_agrees(run.candidates, run.outcome):
        veto(run)
    uphold_proved(&run.filter, arena)
    if run.matches.count:
        keep_distinctive(&run.filter, arena)
    if o.reports_details and run.matches.count:
        join(&run.outcome.regions, run.matches, list_matched(run.matches), run.verifier.support, False)
        merge_planes(&run.outcome.regions, run.matches, run.outcome.planes, arena)
        report_confidence(&run.filter, arena)
    outcome[0] = run.outcome[0]
    outcome.regions.score = max(outcome.regions.score, run.filter.proof.evidence, FLT_MIN) if outcome.matches.count and not outcome.is_refused else 0
    return 0


cdef Run *match_one_way(const Prepared *prepared, const Options *o, bint searches_on, Arena arena, Team team) except NULL nogil:
    """If the search goes on after it, the matches of a doubtful pair stay until that has spoken."""
    cdef const Candidates *c = &prepared.candidates
    cdef Outcome *outcome = <Outcome *>arena.take(1, sizeof(Outcome))
    cdef Verifier verifier
    start_outcome(outcome, c, o, arena)
    start_verifier(&verifier, c.query.size, arena)
    cdef Run *run = start_run(prepared, c, o, outcome, verifier, arena)
    if not grow_from_own_frames(run, prepared.seeds, arena, team):
        grow_from_local_ransac(run, arena, team)
    outcome.real = INFINITY if prepared.proof.evidence else outcome.regions.best_real
    if outcome.real < o.tuning.least_real_odds and not (searches_on and is_hard(c, o, outcome)):
        veto(run)
    if not run.matches.count:
        grow_from_proved(run, arena, team)
    if run.matches.count and o.seeks_clones:
        keep_clones(c, outcome.regions.root, run.matches, arena)
    elif run.matches.count and seeks_models(c):
        fit_motions(run, arena, team)
    outcome.regions.score *= run.matches.count > 0
    return run


cdef Run *match_beyond_sample(Run *run, const Candidates *c, Arena arena, Team team) except NULL nogil:
    """If the sample explained little, it starts again with more candidates. Otherwise the floor gets what its leads prove."""
    cdef const Options *o = run.options
    cdef Candidates further = run.prepared.searched
    cdef Run *other
    if search_further(&further, run.matches.partner, arena, team):
        follow_leads(&further, backed_partners(run, arena), o.seed_ratio, arena, team)
        further.query, further.train = c.query, c.train  # The new candidates may show another object, which wants other units.
        read_search(&further, arena, team)
        other = match_one_way(prepare(&further, o, True, arena, team), o, False, arena, team)
        return other if other.matches.count >= run.matches.count else run
    if not o.seeks_clones and follow_leads(&further, backed_partners(run, arena), LEAD_RATIO, arena, team):
        read_search(&further, arena, team)
        run.filter.proof = &prepare(&further, o, False, arena, team).proof
    return run


cdef Run *match_hard_pair(Run *run, const BackwardSearch *search, Arena arena, Team team) except NULL nogil:
    """Matches it from the train image too, and verifies the matches of both ways together. Then it searches along their epipolar lines.

    The score is that of the better way, as what is found by a model is no new proof of that model.
    """
    cdef Options options = run.options[0]
    cdef Candidates candidates
    options.wants_ties_by_row, options.region_log = False, NULL
    search_backward(&candidates, search, &run.prepared.searched, &options, arena, team)
    cdef Outcome *backward = match_one_way(prepare(&candidates, &options, False, arena, team), &options, True, arena, team).outcome
    merge_both_ways(run.candidates, run.outcome, backward, arena)
    if not run.matches.count:
        return run
    cdef float score = run.outcome.regions.score
    run = start_run(run.prepared, run.candidates, run.options, run.outcome, run.verifier, arena)
    verify(&run.verifier, run.candidates, run.matches, list_matched(run.matches), run.calibration.threshold, options.tuning.fitted_map_error, team)
    if options.tuning.fits_motions and not run.outcome.is_flat:
        run = grow_along_lines(run, arena, team)
    reject(run, GROWN, arena)
    cdef float together = run.outcome.regions.best_real
    if run.matches.count and options.tuning.fits_motions:
        fit_motions(run, arena, team)
    run.outcome.regions.score = score
    if run.matches.count and is_doubtful(run.outcome, &options) and backward.real < INFINITY:
        run.outcome.is_refused = not is_corroborated(&run.filter, run.outcome.real, backward.real, together)
    return run


cdef Run *grow_along_lines(Run *first, Arena arena, Team team) except NULL nogil:
    """Returns a run that goes on from the same matches, with new candidates from near their epipolar lines."""
    cdef Candidates *near = <Candidates *>arena.take(1, sizeof(Candidates))
    cdef Model lines
    cdef Batch seeds
    if not find_epipolar_lines(&lines, &first.filter, arena):
        return first
    search_near_lines(near, first.candidates, first.matches, first.calibration, &lines, arena, team)
    measure_rivals(near, True, arena)
    list_seeds(&seeds, near, first.options, arena)
    hold_against_first(near, first.candidates)
    cdef Run *run = start_run(first.prepared, near, first.options, first.outcome, first.verifier, arena)
    grow_from_unmatched(run, seeds, arena, team)
    return run
