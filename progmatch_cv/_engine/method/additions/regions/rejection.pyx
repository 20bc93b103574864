"""Has the regions measured and decided, and withdraws the matches of those that are rejected."""

from libc.math cimport INFINITY, expf, logf

from ...paper.matches cimport Batch, Match, list_matched, update_anchors, withdraw
from ...settings cimport NONE
from ...tuning cimport Tuning
from ..evidence cimport seeks_models
from .decision cimport SUREST, Standing, odds_alone, odds_among_others
from .forming cimport join
from .log cimport log_verdict
from .measures cimport Region, add_up_regions, density_of, measure_overlap, measurements_of, start_survey

cdef enum:
    FEW_SITES = 16  # A smaller region takes too little room to block growth, and has too little weight to mislead a model.

cdef float FAINT_SCORE = 0.03  # For each keypoint. Beside a stronger region, a small one is mostly on the wrong copy of a structure.
cdef float LEAST_DENSITY = 0.1  # It is added before a logarithm, as less is no different from none.


cdef int start_filter(RegionFilter *f, const Candidates *c, const Proof *proof, const Calibration *calibration, Support *support,
                      Matches *matches, Regions *regions, void *log, Arena arena) except -1 nogil:
    f.candidates, f.calibration, f.support, f.matches, f.regions, f.log = c, calibration, support, matches, regions, log
    f.proof, f.spares_proved, f.surveyed_at = proof, False, NONE
    f.awaits_model = seeks_models(c)
    return start_survey(&f.survey, c, arena)


cdef int reject_regions(RegionFilter *f, Stage stage, const ModelFit *model, Arena arena) except -1 nogil:
    """Returns how many matches went. A region that the `model` explains stays. That is NULL before there is one."""
    cdef Survey *survey = &f.survey
    cdef Region *region
    cdef int n, i, before = f.matches.count
    update_anchors(f.matches)
    cdef Batch matched = list_matched(f.matches)
    # Most often, growth ends with a verdict that withdraws nothing, and the next one can use the same survey.
    if not (stage == GROWN and f.surveyed_at == f.matches.clock and f.surveyed_count == before):
        survey_regions(f, matched, stage == SEEDED, arena)
    f.surveyed_at, f.surveyed_count = f.matches.clock if stage == GROWING else NONE, before
    cdef const Region *best = survey.best
    cdef float best_real = -INFINITY
    for n in range(survey.count):
        best_real = max(best_real, survey.region[n].odds.real)
    for n in range(matched.count if model else 0):
        i = matched.members[n]
        survey.region[survey.number[f.regions.root[i]]].departure += model.departure[i]
    for n in range(survey.count):
        region = &survey.region[n]
        region.standing = standing_of(region, best, best_real, stage, model)
        region.final_odds = odds_among_others(&region.measurements, &region.standing)
    cdef bint rejects = f.candidates.tuning.rejects_seeded if stage == SEEDED else f.candidates.tuning.rejects_grown
    cdef float least, usual = least_odds(best.final_odds, stage, f.candidates.tuning) if best else 0
    cdef bint is_faint = best != NULL and score_of(best) < FAINT_SCORE * min(f.candidates.query.size, f.candidates.train.size)
    cdef bint may_wait = f.awaits_model and (stage == GROWING or stage == GROWN)
    f.regions.best_real, f.regions.score = INFINITY if f.proof.evidence else -INFINITY, 0
    for n in range(survey.count):
        region = &survey.region[n]
        least = f.candidates.tuning.least_seeded_odds if may_wait and deserves_hearing(region, is_faint) else usual
        region.is_kept = not rejects or region.final_odds > least or f.matches.match[region.root].motion != NONE
        if region.is_kept:
            f.regions.best_real, f.regions.score = max(f.regions.best_real, region.odds.real), f.regions.score + score_of(region)
        f.regions.score += f.spares_proved * region.proved * (1 - region.is_kept * probability_right(region))
        if f.matches.match[region.root].motion == NONE:
            log_verdict(f, matched, n, least, stage)
    for n in range(matched.count):
        i = matched.members[n]
        if not survey.region[survey.number[f.regions.root[i]]].is_kept and not ((f.spares_proved or stage == SEEDED) and f.matches.partner[i] == f.proof.partner[i]):
            withdraw(f.matches, i)
    return before - f.matches.count


cdef inline bint deserves_hearing(const Region *region, bint is_faint) noexcept nogil:
    """Whether it stays until a rigid model has judged it: a small one in a faint pair, or one that a model has explained before."""
    return is_faint and region.sites < FEW_SITES or 2 * region.had_motion > region.matches


cdef inline float least_odds(float best, Stage stage, const Tuning *t) noexcept nogil:
    """Beside a sure region, a doubtful one only spoils the result. With none, it is the best that there is.

    So the best seeds always grow, however poor: what they grow into says far more than they do.
    """
    if stage == SEEDED:
        return min(t.least_seeded_odds, best - t.best_margin)
    return max(t.least_seeded_odds, min(best - t.best_margin, min(t.sure_odds, best) * t.strictness + t.least_grown_odds))


cdef inline float clamped(float log_odds) noexcept nogil:
    return max(-<float>SUREST, min(<float>SUREST, log_odds))


cdef inline float probability_right(const Region *region) noexcept nogil:
    return <float>1 / (<float>1 + expf(-clamped(region.odds.right)))


cdef inline float score_of(const Region *region) noexcept nogil:
    return region.exclusive * probability_right(region)


cdef int survey_regions(RegionFilter *f, Batch matched, bint is_seeded, Arena arena) except -1 nogil:
    """Forms and measures the regions, and gives each its own odds."""
    cdef Region *region
    cdef const Region *best = NULL
    cdef int n
    cdef float score, most = 0
    join(f.regions, f.matches, matched, f.support, True)
    add_up_regions(&f.survey, f.candidates, f.matches, matched, f.regions.root, f.support, f.proof.partner, arena)
    for n in range(f.survey.count):
        region = &f.survey.region[n]
        region.measurements = measurements_of(region, f.candidates, f.calibration, is_seeded)
        region.odds = odds_alone(&region.measurements)
        score = score_of(region)
        if score > most or not best:
            best, most = region, score
    f.survey.best = best
    if not f.candidates.seeks_clones:  # Clones lie among each other by their nature.
        measure_overlap(&f.survey, f.candidates, f.matches, f.regions.root)
    return 0


cdef Standing standing_of(const Region *region, const Region *best, float best_real, Stage stage, const ModelFit *model) noexcept nogil:
    cdef Standing s
    s.real, s.right, s.best_real, s.best_right = clamped(region.odds.real), clamped(region.odds.right), clamped(best_real), clamped(best.odds.right)
    s.relative_density = logf((LEAST_DENSITY + density_of(region)) / (LEAST_DENSITY + density_of(best)))
    s.relative_exclusive = region.measurements.log_exclusive - best.measurements.log_exclusive
    s.relative_distance, s.best_uniqueness = region.measurements.distance - best.measurements.distance, best.measurements.uniqueness
    s.covered_in_query, s.covered_in_train = region.covered_in_query / region.sites, region.covered_in_train / region.sites
    s.is_growing, s.is_modelled, s.departure = stage == GROWING, stage == MODELLED, region.departure / region.matches
    s.plane_share, s.epipolar_share = model.plane_share if model else 0, model.epipolar_share if model else 0
    return s


cdef int report_confidence(RegionFilter *f, Arena arena) except -1 nogil:
    """A match's confidence is its own evidence and, as far as its neighbours agree, its region's density."""
    cdef const Region *region
    cdef Match *match
    cdef int n
    update_anchors(f.matches)
    cdef Batch matched = list_matched(f.matches)
    add_up_regions(&f.survey, f.candidates, f.matches, matched, f.regions.root, f.support, f.proof.partner, arena)
    for n in range(matched.count):
        region, match = &f.survey.region[f.survey.number[f.regions.root[matched.members[n]]]], &f.matches.match[matched.members[n]]
        match.confidence = <float>1 - expf(-(match.evidence + match.agreement * density_of(region)) / f.candidates.tuning.confident)
    return 0
