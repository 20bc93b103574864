"""Has the regions measured and decided, and withdraws the matches of those that are rejected."""

from libc.math cimport INFINITY, expf, logf

from ..paper.matches cimport Batch, Match, list_matched, update_anchors, withdraw
from ..settings cimport NONE
from .region_decision cimport Measurements, Standing, odds_alone, odds_among_others
from .region_measures cimport Region, add_up_regions, density_of, measure_overlap, measurements_of
from .regions cimport join

STAGES = "seeded", "growing", "grown", "modelled"

cdef float SUREST = 12  # Log odds beyond this say no more about the regions around.


cdef int reject_regions(Court *court, Stage stage, const Authority *authority, Arena arena) except -1 nogil:
    """Returns how many matches went. A match that a model explains stays. `authority` is NULL before there is a model."""
    cdef const Candidates *c = court.candidates
    cdef Matches *matches = court.matches
    cdef Survey *survey = &court.survey
    cdef Region *region
    cdef Standing standing
    cdef int n, i, before = matches.count
    cdef float odds, real, least = c.tuning.least_seeded_odds if stage == SEEDED else c.tuning.least_modelled_odds if stage == MODELLED else c.tuning.least_grown_odds
    update_anchors(matches)
    cdef Batch matched = list_matched(matches)
    join(court.regions, matches, matched, court.support, True)
    cdef const Region *best = judge_alone(court, matched, stage == SEEDED, arena)
    real = court.best_real
    for n in range(survey.count):
        survey.region[n].is_kept = matches.match[survey.region[n].root].motion == NONE
    if not c.seeks_clones:  # Clones lie among each other by their nature.
        measure_overlap(survey, c, matches, court.regions.root)
    for n in range(matched.count if authority else 0):
        i = matched.members[n]
        survey.region[survey.number[court.regions.root[i]]].departure += authority.departure[i]
    court.best_real, court.worth = -INFINITY, 0
    for n in range(survey.count):
        region = &survey.region[n]
        odds = region.odds.right
        if region.is_kept:
            standing = standing_of(region, best, real, stage, authority)
            odds = odds_among_others(&standing)
            region.is_kept = odds > least
            if court.log:
                with gil:
                    log_verdict(court, matched, n, &standing, odds, stage)
        else:
            region.is_kept = True
        if region.is_kept:
            court.best_real = max(court.best_real, region.odds.real)
            court.worth += region.exclusive * probability(odds)
    for n in range(matched.count):
        i = matched.members[n]
        if not survey.region[survey.number[court.regions.root[i]]].is_kept:
            withdraw(matches, i)
    return before - matches.count


cdef inline float probability(float log_odds) noexcept nogil:
    return <float>1 / (<float>1 + expf(-clamped(log_odds)))


cdef inline float clamped(float log_odds) noexcept nogil:
    return max(-SUREST, min(SUREST, log_odds))


cdef const Region *judge_alone(Court *court, Batch matched, bint is_seeded, Arena arena) except? NULL nogil:
    """Measures the regions and gives each its own odds. Returns the one that is worth most, if there is any."""
    cdef Survey *survey = &court.survey
    cdef Measurements measurements
    cdef Region *region
    cdef const Region *best = NULL
    cdef int n
    cdef float worth, most = -1
    add_up_regions(survey, court.candidates, court.matches, matched, court.regions.root, court.support, arena)
    court.best_real = -INFINITY
    for n in range(survey.count):
        region = &survey.region[n]
        measurements = measurements_of(region, court.candidates, court.calibration, is_seeded)
        region.odds = odds_alone(&measurements)
        court.best_real, worth = max(court.best_real, region.odds.real), region.exclusive * probability(region.odds.right)
        if worth > most:
            best, most = region, worth
    return best


cdef Standing standing_of(const Region *region, const Region *best, float best_real, Stage stage, const Authority *authority) noexcept nogil:
    cdef Standing s
    s.real, s.right, s.best_real, s.best_right = clamped(region.odds.real), clamped(region.odds.right), clamped(best_real), clamped(best.odds.right)
    s.relative_exclusive = logf((1 + region.exclusive) / (1 + best.exclusive))
    s.relative_density = logf((<float>0.1 + density_of(region)) / (<float>0.1 + density_of(best)))
    s.relative_distance, s.log_sites = region.traits.distance / region.sites - best.traits.distance / best.sites, logf(region.sites)
    s.covered_in_query, s.covered_in_train = region.covered_in_query / region.sites, region.covered_in_train / region.sites
    s.is_seeded, s.is_growing, s.is_modelled, s.departure = stage == SEEDED, stage == GROWING, stage == MODELLED, region.departure / region.matches
    s.plane_authority, s.epipolar_authority = authority.plane if authority else 0, authority.epipolar if authority else 0
    return s


cdef int report_confidence(Court *court, Arena arena) except -1 nogil:
    """A match's confidence is its own evidence and, as far as its neighbours agree, its region's density. Also scores the pair."""
    cdef Survey *survey = &court.survey
    cdef const Region *region
    cdef Match *match
    cdef int n
    update_anchors(court.matches)
    cdef Batch matched = list_matched(court.matches)
    judge_alone(court, matched, False, arena)
    for n in range(survey.count):
        court.regions.score += survey.region[n].exclusive * probability(survey.region[n].odds.right)
    for n in range(matched.count):
        region, match = &survey.region[survey.number[court.regions.root[matched.members[n]]]], &court.matches.match[matched.members[n]]
        match.confidence = <float>1 - expf(-(match.evidence + match.agreement * density_of(region)) / court.candidates.tuning.confident)
    return 0


cdef log_verdict(const Court *court, Batch matched, int number, const Standing *standing, float odds, Stage stage):
    cdef const Candidates *c = court.candidates
    cdef const Region *region = &court.survey.region[number]
    cdef list pairs = []
    cdef int i
    for i in matched.members[:matched.count]:
        if court.survey.number[court.regions.root[i]] == number:
            pairs.append((c.query.tree.row[i], c.train.tree.row[court.matches.partner[i]]))
    (<list>court.log).append({
        "stage": STAGES[stage], "kept": region.is_kept, "odds": odds, "pairs": pairs, "standing": standing[0],
        "measurements": measurements_of(region, c, court.calibration, stage == SEEDED),
    })
