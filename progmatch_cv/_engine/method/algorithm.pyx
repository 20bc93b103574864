"""The order of the steps: the paper's as printed, and the default preset's.

The default adds relative errors, refitted local maps and verification. Its lengths are in the units
of keypoints.pyx, about a pixel in a usual photograph.
"""

from libc.math cimport INFINITY, pow, sqrt

from ..geometry.sorting cimport ranked
from .candidates cimport Candidates
from .field cimport Field, accept_labels, solve_field, start_field
from .growth cimport Growth, propose_labels, start_growth
from .matches cimport Batch, Matches, start_matches, update_anchors
from .regions cimport cull, join_by_transfer, start_regions
from .seeds cimport all_keypoints, closest, distinctive, label_by_descriptor, label_for_support, unmatched
from .settings cimport NONE, Calibration
from .transfer cimport Measure
from .verification cimport Verifier, start_verifier, verify
from .voting cimport Elected, hold_poll, judge_frames

cdef enum:
    POLLED_SEEDS = 16  # their voted maps show whether the keypoints' own angles and sizes are right
    SEED_NEIGHBOURS = 12  # on a hard pair most of them are wrong
    GROWTH_LABELS = 3  # more gain nothing

# When no more seeds than this end up matched, the view is too slanted for the keypoints' own frames.
cdef double WEAK_SHARE = 0.15, WEAK_COUNT = 6
cdef float SEED_FLOOR = 3.2, SEED_SLACK = 0.45  # a similarity is a rough stand-in for a slanted surface
cdef float SEED_GATE = 4.5
cdef float OWN_MAP_ERROR = 0.3, FITTED_MAP_ERROR = 0.15  # relative, before a match's next fit
# The gate follows the seeds' median miss only in part, as hard pairs miss by more and also have more
# wrong matches to let in.
cdef double USUAL_GATE = 3, USUAL_MISS = 0.75, MISS_POWER = 0.3, WIDEST_GATE = 4.5
cdef double LEAST_MISS = 0.05  # identical images miss by nothing
# Few keypoints seldom meet by chance, so from the usual count down to the sparsest they get a wider gate.
cdef double USUAL_COUNT = 2000, SPARSEST = 500, SPARSITY_POWER = 0.2
cdef double GROWTH_FLOOR = 1.3  # in gates
cdef float GROWTH_SLACK = 0.1
cdef double SETTLED_SHARE = 0.02  # after a round that adds no more than this, another is not worth its time
# The evidence that the strongest region needs, or the images are unrelated: about that of three
# flawless matches. Chance finds more among more keypoints.
cdef double RELATED_EVIDENCE = 3.2, EVIDENCE_POWER = 0.15
cdef double GROWN_SHARE = 0.75  # of that, for any other region once it has grown
cdef float YOUNG_OVERLAP = 0.6, MAX_OVERLAP = 0.4  # the share of a region that may lie among a stronger one's matches

cdef struct Run:  # what the steps own. Each is handed only its own part
    const Candidates *candidates
    const Options *options
    Matches *matches
    Regions *regions
    Calibration calibration
    Field field
    Growth growth
    Verifier verifier


cdef int run_method(const Candidates *c, const Options *options, Matches *matches, Regions *regions,
                    Arena arena, Team team) except -1 nogil:
    cdef Run run
    run.candidates, run.options, run.matches, run.regions = c, options, matches, regions
    start_matches(matches, c, options.one_to_one, arena)
    start_growth(&run.growth, c, arena)
    start_regions(regions, c, arena)
    return as_printed(&run, arena, team) if options.as_printed else by_default(&run, arena, team)


cdef int as_printed(Run *run, Arena arena, Team team) except -1 nogil:
    """Solves the seeds' field, and then repeats Algorithm 1 until it adds nothing."""
    cdef const Candidates *c = run.candidates
    cdef const Options *o = run.options
    cdef Measure measure = Measure(False, 0, 0, o.pairwise_weight)
    cdef int round = 0
    cdef Batch seeds = closest(c, distinctive(c, o.seed_ratio, False, arena), o.max_seeds, arena)
    start_field(&run.field, c, NULL, o.num_candidates, o.num_neighbours, arena)
    label_by_descriptor(&run.field, seeds if o.progressive else all_keypoints(c, arena), o.unmatched_cost)
    solve_field(&run.field, measure, o.max_iterations, arena, team)
    cdef Batch fresh = accept_labels(&run.field, run.matches, round)
    run.field.fixed = run.matches
    while fresh.count and o.progressive and round != o.max_rounds:
        round += 1
        fresh = grow_once(run, measure, round, arena, team)
    join_by_transfer(run.regions, run.matches, o.num_neighbours, o.admission_threshold)
    return 0


cdef Batch grow_once(Run *run, Measure measure, int round, Arena arena, Team team) except * nogil:
    """Algorithm 1."""
    update_anchors(run.matches)
    propose_labels(&run.growth, &run.field, &run.calibration, run.options, team)
    solve_field(&run.field, measure, run.options.max_iterations, arena, team)
    return accept_labels(&run.field, run.matches, round)


cdef int by_default(Run *run, Arena arena, Team team) except -1 nogil:
    """Spreads from seeds with their own frames, and if that finds little, from seeds with voted maps."""
    cdef const Candidates *c = run.candidates
    cdef const Options *o = run.options
    cdef Calibration *learnt = &run.calibration
    cdef Batch seeds = closest(c, distinctive(c, o.seed_ratio, True, arena), o.max_seeds, arena), voters
    cdef Elected elected
    cdef bint is_weak = True
    learnt[0] = Calibration(0, c.query.has_angles and c.train.has_angles, c.query.has_sizes and c.train.has_sizes)
    start_verifier(&run.verifier, c.query.size, arena)
    start_field(&run.field, c, run.matches, GROWTH_LABELS, o.num_neighbours, arena)
    if learnt.trusts_angles and learnt.trusts_sizes:
        judge_frames(c, hold_poll(c, seeds, seeds, max(1, seeds.count // POLLED_SEEDS), arena, team), learnt, arena)
    if learnt.trusts_angles and learnt.trusts_sizes:
        elected.seeds, elected.maps = seeds if o.progressive else all_keypoints(c, arena), NULL
        spread(run, elected, arena, team)
        is_weak = seeds.count - unmatched(run.matches, seeds, arena).count <= WEAK_SHARE * seeds.count + WEAK_COUNT
    if is_weak:
        voters = distinctive(c, INFINITY, True, arena)
        elected = hold_poll(c, voters, closest(c, unmatched(run.matches, voters, arena), o.max_seeds, arena), 1, arena, team)
        judge_frames(c, elected, learnt, arena)
        spread(run, elected, arena, team)
    if run.matches.count and run.regions.strongest < related_evidence(c):
        cull(run.regions, c, run.matches, run.verifier.support, INFINITY, MAX_OVERLAP)
    return 0


cdef inline double related_evidence(const Candidates *c) noexcept nogil:
    return RELATED_EVIDENCE * pow(c.num_searched / USUAL_COUNT, EVIDENCE_POWER)


cdef int spread(Run *run, Elected seeds, Arena arena, Team team) except -1 nogil:
    cdef const Candidates *c = run.candidates
    cdef Batch everyone
    cdef int i
    if not sow(run, seeds, arena, team):
        return 0
    cull(run.regions, c, run.matches, run.verifier.support, 0, YOUNG_OVERLAP)
    grow(run, arena, team)
    # Early matches were judged by distant neighbours. Now all are judged by their nearest.
    everyone = Batch(0, <int *>arena.take(c.query.size, sizeof(int)))
    for i in range(c.query.size):
        everyone.members[everyone.count] = i
        everyone.count += run.matches.partner[i] != NONE
    verify(&run.verifier, c, run.matches, everyone, run.calibration.gate, FITTED_MAP_ERROR, team)
    return cull(run.regions, c, run.matches, run.verifier.support, GROWN_SHARE * related_evidence(c), MAX_OVERLAP)


cdef int sow(Run *run, Elected seeds, Arena arena, Team team) except -1 nogil:
    """Solves the seeds' field, and sets the gate. Returns how many seeds passed their verification."""
    cdef const Candidates *c = run.candidates
    cdef const Options *o = run.options
    cdef Field field
    start_field(&field, c, NULL, 1 if o.progressive or seeds.maps else o.num_candidates, SEED_NEIGHBOURS, arena)
    label_for_support(&field, seeds.seeds, seeds.maps)
    solve_field(&field, Measure(True, SEED_FLOOR * SEED_FLOOR, SEED_SLACK * SEED_SLACK, o.pairwise_weight), o.max_iterations, arena, team)
    cdef int kept = verify(&run.verifier, c, run.matches, accept_labels(&field, run.matches, 0), SEED_GATE,
                           FITTED_MAP_ERROR if seeds.maps else OWN_MAP_ERROR, team)
    if kept:
        miss = max(sqrt(ranked(run.verifier.misses, kept, kept // 2)), LEAST_MISS)
        sparsity = max(1, USUAL_COUNT / max(SPARSEST, c.train.size))
        run.calibration.gate = min(WIDEST_GATE, USUAL_GATE * pow(miss / USUAL_MISS, MISS_POWER)) * pow(sparsity, SPARSITY_POWER)
    return kept


cdef int grow(Run *run, Arena arena, Team team) except -1 nogil:
    """Algorithm 1 until it settles; then once more, into the room that culled regions leave."""
    cdef const Options *o = run.options
    cdef float floor = GROWTH_FLOOR * run.calibration.gate
    cdef Measure measure = Measure(True, floor * floor, GROWTH_SLACK * GROWTH_SLACK, o.pairwise_weight / o.num_neighbours)
    cdef int round = 0, kept
    cdef bint has_culled = False
    while run.matches.count and o.progressive and round != o.max_rounds:
        round += 1
        kept = verify(&run.verifier, run.candidates, run.matches, grow_once(run, measure, round, arena, team),
                      run.calibration.gate, FITTED_MAP_ERROR, team)
        if kept <= SETTLED_SHARE * run.matches.count:
            if has_culled or not cull(run.regions, run.candidates, run.matches, run.verifier.support, 0, MAX_OVERLAP):
                break
            has_culled = True
    return 0
