"""The order of the default preset's steps: seeds, growth and verification, then regions and rigid motions."""

from libc.float cimport FLT_MIN
from libc.math cimport INFINITY, pow, sqrt

from ...geometry.sorting cimport ranked
from ...geometry.two_view cimport Model
from ...search.kernels cimport PM_BITS
from ..paper.field cimport Field, accept_labels, solve_field, start_field
from ..paper.growth cimport Growth, start_growth
from ..paper.matches cimport Batch, Matches, list_matched, update_anchors, withdraw
from ..paper.seeds cimport keep_closest, list_all, list_distinctive
from ..paper.transfer cimport Measure
from ..settings cimport NONE, Calibration
from ..tuning cimport Tuning
from .clones cimport keep_clones
from .evidence cimport are_on_grids
from .growth.guided_growth cimport propose_guided_labels
from .growth.verification cimport Verifier, start_verifier, verify
from .hard_pairs.difficulty cimport is_hard
from .hard_pairs.epipolar_search cimport hold_against_first, search_near_lines
from .models.motions cimport enforce_motions, find_epipolar_lines
from .regions.forming cimport Regions
from .regions.rejection cimport GROWING, GROWN, SEEDED, RegionFilter, Stage, reject_regions, report_confidence, start_filter
from .rivals cimport hold_against_all, measure_rivals
from .seeds.local_ransac cimport Hypotheses, find_local_maps, is_mirrored, judge_frames
from .seeds.supported_seeds cimport label_for_support
from .seeds.views cimport choose_frames

cdef enum:
    TRIAL_SEEDS = 8  # Local RANSAC on so many seeds shows whether the keypoints' own angles and sizes are right.
    SEED_NEIGHBOURS = 12  # A seed has more edges than a grown match, as on a hard pair most seeds are wrong.
    GROWTH_LABELS = 3  # More labels for a node gain nothing.

cdef struct Run:  # what the steps own. Each is handed only its own part
    const Candidates *candidates
    const Options *options
    Outcome *outcome
    Matches *matches
    Calibration *calibration
    Field field
    Growth growth
    Verifier verifier
    RegionFilter filter


cdef int match_by_default(const Candidates *given, const Options *o, Outcome *outcome, Arena arena, Team team) except -1 nogil:
    cdef Candidates c
    cdef Matches *matches = &outcome.matches
    cdef Regions *regions = &outcome.regions
    cdef Batch distinctive
    cdef Run run
    prepare_candidates(&c, &distinctive, given, o, arena, team)
    keep_closest(&distinctive, &c, o.max_seeds, arena)
    outcome.calibration = Calibration(0, c.query.has_angles and c.train.has_angles, c.query.has_sizes and c.train.has_sizes)
    start_run(&run, &c, o, outcome, arena)
    if not grow_from_own_frames(&run, distinctive, arena, team):
        grow_from_local_ransac(&run, arena, team)
    if regions.best_real < o.tuning.least_real_odds:
        withdraw_all(matches)
    if matches.count:
        if o.seeks_clones:
            keep_clones(&c, regions.root, matches, arena)
        elif o.tuning.fits_motions and not are_on_grids(&c):
            fit_motions(&run, arena, team)
        if o.reports_details:
            report_confidence(&run.filter, arena)
    regions.score = max(regions.score, FLT_MIN) if matches.count else 0
    return 0


cdef int match_along_lines(const Candidates *given, const Options *o, Outcome *outcome, Arena arena, Team team) except -1 nogil:
    """Goes on from a hard pair's matches, with new candidates from near their epipolar lines. A flat scene has no such lines.

    The score stays as it was, as what is found by a model is no new proof of that model.
    """
    cdef Candidates c, near
    cdef Matches *matches = &outcome.matches
    cdef Model lines
    cdef Batch seeds, left
    cdef Run run
    cdef float score = outcome.regions.score
    prepare_candidates(&c, &seeds, given, o, arena, team)
    start_run(&run, &c, o, outcome, arena)
    verify(&run.verifier, &c, matches, list_matched(matches), run.calibration.threshold, c.tuning.fitted_map_error, team)
    if c.tuning.fits_motions and not outcome.is_flat and find_epipolar_lines(&lines, &run.filter, arena):
        search_near_lines(&near, &c, matches, run.calibration, &lines, arena, team)
        measure_rivals(&near, True, arena)
        list_seeds(&seeds, &near, o, arena)
        hold_against_first(&near, &c)
        c = near  # Every step reads its candidates from here.
        list_unmatched(&left, matches, seeds, arena)
        if run.calibration.trusts_angles and run.calibration.trusts_sizes:
            grow_from_seeds(&run, Hypotheses(left, NULL, NULL), arena, team)
        else:
            grow_from_local_ransac(&run, arena, team)
    reject(&run, GROWN, arena)
    if matches.count and c.tuning.fits_motions:
        fit_motions(&run, arena, team)
    if o.reports_details:
        report_confidence(&run.filter, arena)
    outcome.regions.score = score if matches.count else 0
    return 0


cdef int prepare_candidates(Candidates *c, Batch *distinctive, const Candidates *given, const Options *o, Arena arena, Team team) except -1 nogil:
    """Copies them with their rivals and their true frames, and lists the distinctive ones."""
    cdef Candidates measured = given[0]
    measure_rivals(&measured, o.one_to_one, arena)
    list_seeds(distinctive, &measured, o, arena)
    if measured.codes.mask:
        hold_against_all(&measured, arena, team)
    return choose_frames(c, &measured, distinctive[0], arena)


cdef int list_seeds(Batch *seeds, const Candidates *c, const Options *o, Arena arena) except -1 nogil:
    # The ratio is one of Hamming distances, of which ours are the roots.
    return list_distinctive(seeds, c, sqrt(o.seed_ratio) if c.codes.index.metric == PM_BITS else o.seed_ratio, arena)


cdef int start_run(Run *run, const Candidates *c, const Options *o, Outcome *outcome, Arena arena) except -1 nogil:
    run.candidates, run.options, run.outcome, run.matches, run.calibration = c, o, outcome, &outcome.matches, &outcome.calibration
    start_growth(&run.growth, c, arena)
    start_verifier(&run.verifier, c.query.size, arena)
    start_field(&run.field, c, run.matches, GROWTH_LABELS, o.num_neighbours, arena)
    return start_filter(&run.filter, c, run.calibration, run.verifier.support, run.matches, &outcome.regions, o.region_log, arena)


cdef void withdraw_all(Matches *matches) noexcept nogil:
    cdef Batch matched = list_matched(matches)
    cdef int n
    for n in range(matched.count):
        withdraw(matches, matched.members[n])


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
    cdef const Candidates *c = run.candidates
    if not solve_seeds(run, seeds, arena, team):
        return 0
    reject(run, SEEDED, arena)
    grow(run, arena, team)
    return reject(run, GROWN, arena)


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
        gained = enforce_motions(&run.filter, &run.outcome.is_flat, may_add, run.options.reports_details, arena)
        gained, before = min(gained, run.matches.count - before), run.matches.count
        needed = 0 if not run.outcome.is_flat and is_hard(run.candidates, run.options, run.outcome) else t.restart_share * run.matches.count
        if attempt == t.max_restarts or gained <= needed:
            break
        for i in range(run.matches.size):  # An epipolar geometry fits wrong copies too, so it shields no match.
            run.matches.match[i].motion = NONE
        grow(run, arena, team)
        reject(run, GROWN, arena)
    return 0
