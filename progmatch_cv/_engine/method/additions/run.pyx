"""One run of the method on one set of candidates: its seeds, its growth and its rigid motions."""

from libc.math cimport INFINITY, pow, sqrt

from ...geometry.sorting cimport ranked
from ..paper.field cimport accept_labels, solve_field, start_field
from ..paper.growth cimport start_growth
from ..paper.matches cimport list_matched, update_anchors, withdraw
from ..paper.seeds cimport keep_closest, list_all, list_distinctive
from ..paper.transfer cimport Measure
from ..settings cimport NONE
from ..tuning cimport Tuning
from .floor.upholding cimport uphold_proved
from .growth.guided_growth cimport Haste, propose_guided_labels
from .growth.verification cimport verify
from .hard_pairs.difficulty cimport is_hard
from .models.motions cimport enforce_motions
from .regions.log cimport log_changes
from .regions.rejection cimport GROWING, GROWN, SEEDED, reject_regions, start_filter
from .seeds.local_ransac cimport Hypotheses, find_local_maps, is_mirrored, judge_frames
from .seeds.supported_seeds cimport label_for_support

cdef enum:
    TRIAL_SEEDS = 8  # Local RANSAC on so many seeds shows whether the keypoints' own angles and sizes are right.
    SEED_NEIGHBOURS = 12  # A seed has more edges than a grown match, as on a hard pair most seeds are wrong.
    GROWTH_LABELS = 3  # More labels for a node gain nothing.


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


cdef const int *backed_partners(const Run *run, Arena arena) except NULL nogil:
    """The partners of the matches that two neighbours or more predict. Another match may be all that is left of its object."""
    cdef int *partner = <int *>arena.filled(run.matches.size, sizeof(int), NONE)
    cdef Batch matched = list_matched(run.matches)
    cdef int n, i
    for n in range(matched.count):
        i = matched.members[n]
        if run.verifier.support[i].peers[0] != NONE and run.verifier.support[i].peers[1] != NONE:
            partner[i] = run.matches.partner[i]
    return partner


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
    if not are_mostly_proved(run, distinctive):  # Otherwise the floor has shown that the frames are right.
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


cdef inline bint are_mostly_proved(const Run *run, Batch seeds) noexcept nogil:
    cdef int n, count = 0
    for n in range(seeds.count):
        count += run.prepared.proof.partner[seeds.members[n]] != NONE
    return 2 * count > seeds.count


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


cdef int grow_from_unmatched(Run *run, Batch seeds, Arena arena, Team team) except -1 nogil:
    """Goes on from new seeds, once it is known whether the keypoints' own frames are right."""
    cdef Batch left
    if not (run.calibration.trusts_angles and run.calibration.trusts_sizes):
        return grow_from_local_ransac(run, arena, team)
    list_unmatched(&left, run.matches, seeds, arena)
    return grow_from_seeds(run, Hypotheses(left, NULL, NULL), arena, team)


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
    if not are_mostly_proved(run, list_matched(run.matches)):  # The few others do no harm before the next verdict.
        reject(run, SEEDED, arena)
    grow(run, arena, team)
    return reject(run, GROWN, arena)


cdef int grow_from_proved(Run *run, Arena arena, Team team) except -1 nogil:
    """Puts in the proved groups that are missing, and grows them. From now on no verdict withdraws them."""
    if not uphold_proved(&run.filter, arena):
        return 0
    run.filter.spares_proved = True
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
    label_for_support(&field, seeds.seeds, seeds.maps, run.prepared.proof.partner)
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
    """Repeats Algorithm 1 until it settles, and then once more, into the room that rejected regions leave.

    A pair whose seeds are mostly proved is easy: its guides are right the first time, so it takes two shortcuts.
    """
    cdef const Options *o = run.options
    cdef const Tuning *t = &o.tuning
    cdef float floor = t.growth_floor * run.calibration.threshold
    cdef Measure measure = Measure(True, floor * floor, t.growth_slack * t.growth_slack, o.pairwise_weight / o.num_neighbours)
    cdef int round = 0, kept
    cdef bint has_rejected = False, is_easy = are_mostly_proved(run, run.prepared.seeds) and not run.candidates.is_along_lines
    cdef Haste haste = Haste(is_easy * t.close_guide, False)
    run.field.usual_reward = is_easy * o.pairwise_weight  # which a label earns where all its neighbours agree
    while run.matches.count and o.progressive and round != o.max_rounds:
        round += 1
        update_anchors(run.matches)
        propose_guided_labels(&run.growth, &run.field, run.calibration, o, haste, team)
        haste.skips_settled = is_easy
        solve_field(&run.field, measure, o.max_iterations, arena, team)
        kept = verify(&run.verifier, run.candidates, run.matches, accept_labels(&run.field, run.matches, round),
                      run.calibration.threshold, t.fitted_map_error, team)
        if kept <= t.settled_share * run.matches.count:
            if has_rejected or not reject(run, GROWING, arena):
                break
            has_rejected, haste.skips_settled = True, False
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
