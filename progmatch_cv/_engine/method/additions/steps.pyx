"""The order of the default preset's steps: seeds, growth and verification, then regions and rigid motions."""

from libc.float cimport FLT_MIN
from libc.math cimport INFINITY, pow, sqrt

from ...geometry.sorting cimport ranked
from ...geometry.two_view cimport Model
from ..paper.candidates cimport read_search
from ..paper.field cimport Field, accept_labels, solve_field, start_field
from ..paper.growth cimport Growth, start_growth
from ..paper.matches cimport Batch, Matches, list_matched, update_anchors, withdraw
from ..paper.seeds cimport keep_closest, list_all, list_distinctive
from ..paper.transfer cimport Measure
from ..settings cimport NONE, Calibration
from ..tuning cimport Tuning
from .clones cimport keep_clones
from .evidence cimport are_on_grids
from .floor.upholding cimport keep_distinctive, uphold_proved
from .growth.guided_growth cimport propose_guided_labels
from .growth.verification cimport Verifier, start_verifier, verify
from .hard_pairs.both_ways cimport merge_both_ways, search_backward
from .hard_pairs.difficulty cimport is_hard
from .hard_pairs.epipolar_search cimport hold_against_first, search_near_lines
from .models.motions cimport enforce_motions, find_epipolar_lines
from .outcome cimport start_outcome
from .preparation cimport Prepared, list_seeds, prepare
from .regions.forming cimport join, merge_planes
from .regions.log cimport log_changes
from .regions.rejection cimport GROWING, GROWN, SEEDED, RegionFilter, Stage, reject_regions, report_confidence, start_filter
from .rivals cimport measure_rivals
from .seeds.further_search cimport search_further
from .seeds.local_ransac cimport Hypotheses, find_local_maps, is_mirrored, judge_frames
from .seeds.supported_seeds cimport label_for_support

cdef enum:
    TRIAL_SEEDS = 8  # Local RANSAC on so many seeds shows whether the keypoints' own angles and sizes are right.
    SEED_NEIGHBOURS = 12  # A seed has more edges than a grown match, as on a hard pair most seeds are wrong.
    GROWTH_LABELS = 3  # More labels for a node gain nothing.

cdef struct Run:  # what the steps own. Each is handed only its own part
    const Prepared *prepared
    const Candidates *candidates
    const Options *options
    Outcome *outcome
    Matches *matches
    Calibration *calibration
    Field field
    Growth growth
    Verifier verifier
    RegionFilter filter


cdef int match_by_default(const Candidates *c, const Options *o, const BackwardSearch *backward, Outcome *outcome, Arena arena, Team team) except -1 nogil:
    """Without a `backward` search, a hard pair is searched once, as an easy one is."""
    cdef Run *run = match_one_way(prepare(c, o, True, arena, team), o, arena, team)
    cdef Run *other
    cdef Candidates further
    if search_further(&further, &run.prepared.searched, run.matches.partner, arena, team):
        further.query, further.train = c.query, c.train  # The new candidates may show another object, which wants other units.
        read_search(&further, arena, team)
        other = match_one_way(prepare(&further, o, True, arena, team), o, arena, team)
        run = other if other.matches.count >= run.matches.count else run
    if backward and is_hard(run.candidates, o, run.outcome):
        run = match_hard_pair(run, backward, arena, team)
    uphold_proved(&run.filter, arena)
    if run.matches.count:
        keep_distinctive(&run.filter, arena)
    if o.reports_details and run.matches.count:
        form_final_regions(run)
        report_confidence(&run.filter, arena)
    outcome[0] = run.outcome[0]
    outcome.regions.score = max(outcome.regions.score, run.filter.proof.evidence, FLT_MIN) if outcome.matches.count else 0
    return 0


cdef void form_final_regions(Run *run) noexcept nogil:
    join(&run.outcome.regions, run.matches, list_matched(run.matches), run.verifier.support, False)
    merge_planes(&run.outcome.regions, run.matches, run.outcome.planes, run.field.is_node)


cdef Run *match_one_way(const Prepared *prepared, const Options *o, Arena arena, Team team) except NULL nogil:
    cdef const Candidates *c = &prepared.candidates
    cdef Outcome *outcome = <Outcome *>arena.take(1, sizeof(Outcome))
    cdef Verifier verifier
    start_outcome(outcome, c, o, arena)
    start_verifier(&verifier, c.query.size, arena)
    cdef Run *run = start_run(prepared, c, o, outcome, verifier, arena)
    if not grow_from_own_frames(run, prepared.seeds, arena, team):
        grow_from_local_ransac(run, arena, team)
    if outcome.regions.best_real < o.tuning.least_real_odds and not prepared.proof.evidence:
        veto(run)
    if not run.matches.count:
        grow_from_proved(run, arena, team)
    if run.matches.count and o.seeks_clones:
        keep_clones(c, outcome.regions.root, run.matches, arena)
    elif run.matches.count and o.tuning.fits_motions and not are_on_grids(c):
        fit_motions(run, arena, team)
    outcome.regions.score *= run.matches.count > 0
    return run


cdef Run *match_hard_pair(Run *run, const BackwardSearch *search, Arena arena, Team team) except NULL nogil:
    """Matches it from the train image too, and verifies the matches of both ways together. Then it searches along their epipolar lines.

    The score is that of the better way, as what is found by a model is no new proof of that model.
    """
    cdef Options options = run.options[0]
    cdef Candidates backward
    options.wants_ties_by_row, options.region_log = False, NULL
    search_backward(&backward, search, &run.prepared.searched, &options, arena, team)
    merge_both_ways(run.candidates, run.outcome, match_one_way(prepare(&backward, &options, False, arena, team), &options, arena, team).outcome, arena)
    if not run.matches.count:
        return run
    cdef float score = run.outcome.regions.score
    run = start_run(run.prepared, run.candidates, run.options, run.outcome, run.verifier, arena)
    verify(&run.verifier, run.candidates, run.matches, list_matched(run.matches), run.calibration.threshold, options.tuning.fitted_map_error, team)
    if options.tuning.fits_motions and not run.outcome.is_flat:
        run = grow_along_lines(run, arena, team)
    reject(run, GROWN, arena)
    if run.matches.count and options.tuning.fits_motions:
        fit_motions(run, arena, team)
    run.outcome.regions.score = score
    return run


cdef Run *grow_along_lines(Run *first, Arena arena, Team team) except NULL nogil:
    """Returns a run that goes on from the same matches, with new candidates from near their epipolar lines."""
    cdef Candidates *near = <Candidates *>arena.take(1, sizeof(Candidates))
    cdef Model lines
    cdef Batch seeds, left
    if not find_epipolar_lines(&lines, &first.filter, arena):
        return first
    search_near_lines(near, first.candidates, first.matches, first.calibration, &lines, arena, team)
    measure_rivals(near, True, arena)
    list_seeds(&seeds, near, first.options, arena)
    hold_against_first(near, first.candidates)
    cdef Run *run = start_run(first.prepared, near, first.options, first.outcome, first.verifier, arena)
    list_unmatched(&left, run.matches, seeds, arena)
    if run.calibration.trusts_angles and run.calibration.trusts_sizes:
        grow_from_seeds(run, Hypotheses(left, NULL, NULL), arena, team)
    else:
        grow_from_local_ransac(run, arena, team)
    return run


cdef Run *start_run(const Prepared *prepared, const Candidates *c, const Options *o, Outcome *outcome, Verifier verifier,
                    Arena arena) except NULL nogil:
    cdef Run *run = <Run *>arena.take(1, sizeof(Run))
    run.prepared, run.candidates, run.options, run.verifier = prepared, c, o, verifier
    run.outcome, run.matches, run.calibration = outcome, &outcome.matches, &outcome.calibration
    start_growth(&run.growth, c, arena)
    start_field(&run.field, c, run.matches, GROWTH_LABELS, o.num_neighbours, arena)
    start_filter(&run.filter, c, &prepared.proof, run.calibration, verifier.support, run.matches, &outcome.regions, o.region_log, arena)
    return run


cdef int veto(Run *run) except -1 nogil:
    log_changes(&run.filter, NULL)
    cdef Batch matched = list_matched(run.matches)
    cdef int n
    for n in range(matched.count):
        withdraw(run.matches, matched.members[n])
    return log_changes(&run.filter, b"veto")


cdef int reject(Run *run, Stage stage, Arena arena) except -1 nogil:
    return reject_regions(&run.filter, stage, NULL, arena)


cdef int grow_from_own_frames(Run *run, Batch distinctive, Arena arena, Team team) except -1 nogil:
    """Takes the seeds' local maps from the keypoints' angles and sizes, if those are right. Says if that found enough."""
    cdef const Candidates *c = run.candidates
    cdef Calibration *learnt = run.calibration
    cdef Hypotheses seeds
    cdef Batch left
    if not (learnt.trusts_angles and learnt.trusts_sizes):
        return False
    find_local_maps(&seeds, c, distinctive, distinctive, TRIAL_SEEDS, arena, team)
    judge_frames(c, seeds, learnt, arena)
    if not (learnt.trusts_angles and learnt.trusts_sizes) or is_mirrored(seeds):
        return False
    seeds = Hypotheses(distinctive, NULL, NULL)
    if not run.options.progressive:
        list_all(&seeds.seeds, c, arena)
    grow_from_seeds(run, seeds, arena, team)
    list_unmatched(&left, run.matches, distinctive, arena)
    return distinctive.count - left.count > c.tuning.weak_share * distinctive.count + c.tuning.weak_count


cdef int grow_from_local_ransac(Run *run, Arena arena, Team team) except -1 nogil:
    """Takes every mutual nearest neighbour as a seed, with a local map from positions alone."""
    cdef const Candidates *c = run.candidates
    cdef Batch mutual, left
    cdef Hypotheses seeds
    list_distinctive(&mutual, c, INFINITY, arena)
    list_unmatched(&left, run.matches, mutual, arena)
    keep_closest(&left, c, run.options.max_seeds, arena)
    find_local_maps(&seeds, c, mutual, left, left.count, arena, team)
    judge_frames(c, seeds, run.calibration, arena)
    return grow_from_seeds(run, seeds, arena, team)


cdef int list_unmatched(Batch *left, const Matches *matches, Batch seeds, Arena arena) except -1 nogil:
    cdef int n
    left[0] = Batch(0, <int *>arena.take(seeds.count, sizeof(int)))
    for n in range(seeds.count):
        left.members[left.count] = seeds.members[n]
        left.count += matches.partner[seeds.members[n]] == NONE
    return 0


cdef int grow_from_seeds(Run *run, Hypotheses seeds, Arena arena, Team team) except -1 nogil:
    if not solve_seeds(run, seeds, arena, team):
        return 0
    reject(run, SEEDED, arena)
    grow(run, arena, team)
    return reject(run, GROWN, arena)


cdef int grow_from_proved(Run *run, Arena arena, Team team) except -1 nogil:
    """Puts in the proved groups that are missing, and grows them. From now on no verdict withdraws them. Says if any was missing."""
    if not uphold_proved(&run.filter, arena):
        return False
    run.filter.spares_proved = True
    grow(run, arena, team)
    reject(run, GROWN, arena)
    return True


cdef int solve_seeds(Run *run, Hypotheses seeds, Arena arena, Team team) except -1 nogil:
    """Solves the seeds' field, and sets the inlier threshold. Returns how many seeds passed their verification."""
    cdef const Candidates *c = run.candidates
    cdef const Options *o = run.options
    cdef const Tuning *t = c.tuning
    cdef Field field
    cdef float coarsest = t.grid_threshold * c.train.grid_step  # On a grid, the true place lies anywhere in a cell.
    start_field(&field, c, NULL, 1 if o.progressive or seeds.maps else o.num_candidates, SEED_NEIGHBOURS, arena)
    label_for_support(&field, seeds.seeds, seeds.maps)
    solve_field(&field, Measure(True, t.seed_floor * t.seed_floor, t.seed_slack * t.seed_slack, o.pairwise_weight), o.max_iterations, arena, team)
    cdef int kept = verify(&run.verifier, c, run.matches, accept_labels(&field, run.matches, 0), max(t.seed_threshold, coarsest),
                           t.fitted_map_error if seeds.maps else t.own_map_error, team)
    if 2 * kept > run.matches.count:  # A few late seeds say less than the matches that there are.
        residual = max(sqrt(ranked(run.verifier.residuals, kept, kept // 2)), t.least_residual)
        sparsity = max(1, t.scaling.usual_count / max(t.sparsest, c.train.size))
        run.calibration.threshold = (min(t.widest_threshold, t.usual_threshold * pow(residual / t.usual_residual, t.residual_power))
                                     * pow(sparsity, t.sparsity_power))
        run.calibration.threshold = max(run.calibration.threshold, coarsest)
    return kept


cdef int grow(Run *run, Arena arena, Team team) except -1 nogil:
    """Repeats Algorithm 1 until it settles, and then once more, into the room that rejected regions leave."""
    cdef const Options *o = run.options
    cdef const Tuning *t = &o.tuning
    cdef float floor = t.growth_floor * run.calibration.threshold
    cdef Measure measure = Measure(True, floor * floor, t.growth_slack * t.growth_slack, o.pairwise_weight / o.num_neighbours)
    cdef int round = 0, kept
    cdef bint has_rejected = False
    while run.matches.count and o.progressive and round != o.max_rounds:
        round += 1
        update_anchors(run.matches)
        propose_guided_labels(&run.growth, &run.field, run.calibration, o, team)
        solve_field(&run.field, measure, o.max_iterations, arena, team)
        kept = verify(&run.verifier, run.candidates, run.matches, accept_labels(&run.field, run.matches, round),
                      run.calibration.threshold, t.fitted_map_error, team)
        if kept <= t.settled_share * run.matches.count:
            if has_rejected or not reject(run, GROWING, arena):
                break
            has_rejected = True
    return 0


cdef int fit_motions(Run *run, Arena arena, Team team) except -1 nogil:
    """Where the models reach many keypoints that growth did not, it goes on from those. On a hard pair with depth, it goes on from any."""
    cdef const Tuning *t = run.candidates.tuning
    cdef bint may_add = run.options.progressive and run.options.max_rounds == NONE
    cdef int attempt, i, gained, before = 0
    for attempt in range(t.max_restarts + 1):
        gained = enforce_motions(&run.filter, &run.outcome.is_flat, &run.outcome.planes, may_add, arena)
        gained, before = min(gained, run.matches.count - before), run.matches.count
        needed = 0 if not run.outcome.is_flat and is_hard(run.candidates, run.options, run.outcome) else t.restart_share * run.matches.count
        if attempt == t.max_restarts or gained <= needed:
            break
        for i in range(run.matches.size):  # An epipolar geometry fits wrong copies too, so it shields no match.
            run.matches.match[i].motion = NONE
        grow(run, arena, team)
        reject(run, GROWN, arena)
    return 0
