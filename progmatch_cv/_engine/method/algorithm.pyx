"""The order of the steps: the paper's as printed, and the default preset's.

The default adds relative errors, refitted local maps and verification. Its lengths are in the units
of keypoints.pyx, about a pixel in a usual photograph.
"""

from libc.math cimport INFINITY, pow, sqrt

from ..geometry.sorting cimport ranked
from .candidates cimport Candidates, search_further
from .clones cimport keep_clones
from .evidence cimport needed_evidence
from .field cimport Field, accept_labels, solve_field, start_field
from .growth cimport Growth, propose_labels, start_growth
from .matches cimport Batch, Matches, list_matched, start_matches, update_anchors
from .motions cimport enforce_motions
from .regions cimport Standard, cull, join_by_transfer, report_confidence, start_regions
from .seeds cimport keep_closest, label_by_descriptor, label_for_support, list_all, list_distinctive
from .settings cimport NONE, Calibration
from .transfer cimport Measure
from .verification cimport Verifier, start_verifier, verify
from .views cimport choose_frames
from .voting cimport Elected, hold_poll, is_mirrored, judge_frames

cdef enum:
    POLLED_SEEDS = 8  # their voted maps show whether the keypoints' own angles and sizes are right
    SEED_NEIGHBOURS = 12  # on a hard pair most of them are wrong
    GROWTH_LABELS = 3  # more gain nothing

# When no more seeds than this end up matched, the view is too slanted for the keypoints' own frames.
cdef double WEAK_SHARE = 0.15, WEAK_COUNT = 6
cdef float SEED_FLOOR = 3.2, SEED_SLACK = 0.45  # a similarity is a rough stand-in for a slanted surface
cdef float SEED_GATE = 4.5
cdef float OWN_MAP_ERROR = 0.3, FITTED_MAP_ERROR = 0.22  # relative, before a match's next fit
# The gate follows the seeds' median miss only in part, as hard pairs miss by more and also have more
# wrong matches to let in.
cdef double USUAL_GATE = 3.1, USUAL_MISS = 0.75, MISS_POWER = 0.3, WIDEST_GATE = 4.3
cdef double LEAST_MISS = 0.05  # identical images miss by nothing
# Few keypoints seldom meet by chance, so from the usual count down to the sparsest they get a wider gate.
cdef double USUAL_COUNT = 2000, SPARSEST = 500, SPARSITY_POWER = 0.2
cdef double GROWTH_FLOOR = 1.3  # in gates
cdef float GROWTH_SLACK = 0.1
cdef double SETTLED_SHARE = 0.02  # after a round that adds no more than this, another is not worth its time
cdef int MAX_RESTARTS = 3
cdef float RESTART_SHARE = 0.04, RESTART_COUNT = 3  # fewer recovered matches fill gaps, and open no new ground
cdef float GROWN_SHARE = 0.75  # of the needed evidence, as a model may yet vouch for the region
cdef float ECHO = 0.23  # of the strongest region's density; a region on the wrong copy of a structure has less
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
    """Where a sample of the keypoints explains little, the better of two runs stands."""
    cdef Candidates further
    cdef Matches other_matches
    cdef Regions other_regions
    run_once(c, options, matches, regions, arena, team)
    if search_further(&further, c, matches.partner, options, arena, team):
        run_once(&further, options, &other_matches, &other_regions, arena, team)
        if other_matches.count >= matches.count:
            matches[0], regions[0] = other_matches, other_regions
    return 0


cdef int run_once(const Candidates *c, const Options *options, Matches *matches, Regions *regions,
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
    cdef Batch seeds
    choose_seeds(run, &seeds, arena)
    start_field(&run.field, c, NULL, o.num_candidates, o.num_neighbours, arena)
    label_by_descriptor(&run.field, seeds, o.unmatched_cost)
    solve_field(&run.field, measure, o.max_iterations, arena, team)
    cdef Batch fresh = accept_labels(&run.field, run.matches, round)
    run.field.fixed = run.matches
    while fresh.count and o.progressive and round != o.max_rounds:
        round += 1
        solve_next_field(run, measure, arena, team)
        fresh = accept_labels(&run.field, run.matches, round)
    join_by_transfer(run.regions, run.matches, o.num_neighbours, o.admission_threshold)
    return 0


cdef int choose_seeds(const Run *run, Batch *seeds, Arena arena) except -1 nogil:
    if not run.options.progressive:
        return list_all(seeds, run.candidates, arena)
    list_distinctive(seeds, run.candidates, run.options.seed_ratio, arena)
    return keep_closest(seeds, run.candidates, run.options.max_seeds, arena)


cdef int solve_next_field(Run *run, Measure measure, Arena arena, Team team) except -1 nogil:
    """Algorithm 1."""
    update_anchors(run.matches)
    propose_labels(&run.growth, &run.field, &run.calibration, run.options, team)
    return solve_field(&run.field, measure, run.options.max_iterations, arena, team)


cdef int by_default(Run *run, Arena arena, Team team) except -1 nogil:
    """Spreads from seeds with their own frames, and if that finds little, from seeds with voted maps."""
    cdef const Candidates *c = run.candidates
    cdef const Options *o = run.options
    cdef Calibration *learnt = &run.calibration
    cdef Batch distinctive, voters, standing
    cdef Elected seeds
    cdef Candidates framed
    cdef bint is_weak = True
    learnt[0] = Calibration(0, c.query.has_angles and c.train.has_angles, c.query.has_sizes and c.train.has_sizes)
    start_verifier(&run.verifier, c.query.size, arena)
    list_distinctive(&distinctive, c, o.seed_ratio, arena)
    choose_frames(&framed, c, distinctive, arena)
    c = run.candidates = &framed
    start_field(&run.field, c, run.matches, GROWTH_LABELS, o.num_neighbours, arena)
    keep_closest(&distinctive, c, o.max_seeds, arena)
    if learnt.trusts_angles and learnt.trusts_sizes:
        hold_poll(&seeds, c, distinctive, distinctive, POLLED_SEEDS, arena, team)
        judge_frames(c, seeds, learnt, arena)
    if learnt.trusts_angles and learnt.trusts_sizes and not is_mirrored(seeds):
        seeds.seeds, seeds.maps = distinctive, NULL
        if not o.progressive:
            list_all(&seeds.seeds, c, arena)
        spread(run, seeds, arena, team)
        list_unmatched(&standing, run.matches, distinctive, arena)
        is_weak = distinctive.count - standing.count <= WEAK_SHARE * distinctive.count + WEAK_COUNT
    if is_weak:
        list_distinctive(&voters, c, INFINITY, arena)
        list_unmatched(&standing, run.matches, voters, arena)
        keep_closest(&standing, c, o.max_seeds, arena)
        hold_poll(&seeds, c, voters, standing, standing.count, arena, team)
        judge_frames(c, seeds, learnt, arena)
        spread(run, seeds, arena, team)
    if run.matches.count and run.regions.strongest.evidence < needed_evidence(c):
        cull(run.regions, c, run.matches, run.verifier.support, Standard(INFINITY, 0, 0, 1))
    if run.matches.count:
        if o.seeks_clones:
            keep_clones(c, run.regions.root, run.matches, arena)
        else:
            fit_motions(run, arena, team)
        if o.reports_details:
            report_confidence(run.regions, c, run.matches)
    return 0


cdef int fit_motions(Run *run, Arena arena, Team team) except -1 nogil:
    """Where the models reach many keypoints that growth did not, it goes on from those."""
    cdef bint may_add = run.options.progressive and run.options.max_rounds == NONE
    cdef int attempt, i, gained, before = 0
    for attempt in range(MAX_RESTARTS + 1):
        gained = enforce_motions(run.candidates, run.matches, run.regions, run.verifier.support, &run.calibration, may_add,
                                 run.options.reports_details, arena)
        gained, before = min(gained, run.matches.count - before), run.matches.count
        if attempt == MAX_RESTARTS or gained <= RESTART_SHARE * run.matches.count + RESTART_COUNT:
            break
        for i in range(run.matches.size):  # an epipolar geometry fits wrong copies too, so it shields none
            run.matches.match[i].motion = NONE
        grow(run, arena, team)
        cull_grown(run)
    return 0


cdef int cull_grown(Run *run) noexcept nogil:
    cdef Standard standard = Standard(GROWN_SHARE * needed_evidence(run.candidates), ECHO, 0, MAX_OVERLAP)
    return cull(run.regions, run.candidates, run.matches, run.verifier.support, standard)


cdef int list_unmatched(Batch *left, const Matches *matches, Batch seeds, Arena arena) except -1 nogil:
    cdef int n
    left[0] = Batch(0, <int *>arena.take(seeds.count, sizeof(int)))
    for n in range(seeds.count):
        left.members[left.count] = seeds.members[n]
        left.count += matches.partner[seeds.members[n]] == NONE
    return 0


cdef int spread(Run *run, Elected seeds, Arena arena, Team team) except -1 nogil:
    cdef const Candidates *c = run.candidates
    if not sow(run, seeds, arena, team):
        return 0
    cull(run.regions, c, run.matches, run.verifier.support, Standard(0, 0, 0, YOUNG_OVERLAP))
    grow(run, arena, team)
    # Early matches were judged by distant neighbours. Now all are judged by their nearest.
    verify(&run.verifier, c, run.matches, list_matched(run.matches), run.calibration.gate, FITTED_MAP_ERROR, team)
    return cull_grown(run)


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
        solve_next_field(run, measure, arena, team)
        kept = verify(&run.verifier, run.candidates, run.matches, accept_labels(&run.field, run.matches, round),
                      run.calibration.gate, FITTED_MAP_ERROR, team)
        if kept <= SETTLED_SHARE * run.matches.count:
            if has_culled or not cull(run.regions, run.candidates, run.matches, run.verifier.support, Standard(0, ECHO, 0, MAX_OVERLAP)):
                break
            has_culled = True
    return 0
