"""Evidence: the log likelihood ratio of a match being right against its being chance. It adds up over matches.

It decides which seeds stand alone, which regions are real, which of two regions wins, and what `confidence` reports.
"""

from libc.math cimport expf, logf, powf

from ...geometry.keypoints cimport share_place
from ..paper.candidates cimport Claim, candidate, candidate_distance
from ..settings cimport NONE


cdef float distinctness(const Candidates *c, int i, int j, float distance) noexcept nogil:
    """What the descriptors alone prove. It is negative if either keypoint has a nearer one elsewhere."""
    cdef int best = candidate(c, i, 0)
    cdef float rival = c.rival_distance[i] if best == NONE or share_place(c.train, best, j) else candidate_distance(c, i, 0)
    cdef const Claim *claim
    cdef float noise = c.tuning.descriptor_noise * c.chance_distance
    if c.claims:
        claim = &c.claims[c.train.site[j]]
        rival = min(rival, claim.rival_distance if claim.query == NONE or share_place(c.query, claim.query, i) else claim.distance)
    return min(c.tuning.most_distinct, <float>0.5 * c.tuning.dimension * logf((rival * rival + noise * noise) / (distance * distance + noise * noise)))


cdef float widest_ratio(const Candidates *c, float distinctness) noexcept nogil:
    """The largest ratio of the nearest distance to its rival's at which a match can be so distinct."""
    return expf(-distinctness / c.tuning.dimension)


cdef float match_evidence(const Candidates *c, float distinctness, float agreement) noexcept nogil:
    """`agreement` is from 0 to 1."""
    return max(<float>0, distinctness + c.tuning.agreement_worth) * agreement


cdef float exclusive_share(const Candidates *c, int i) noexcept nogil:
    """The share of a match's evidence that a match to another copy of a repeated structure would not have earned."""
    cdef float uniqueness = min(<float>1, c.rival_distance[i] / (c.tuning.usual_rival * c.unique_distance))
    return uniqueness * uniqueness * uniqueness


cdef float needed_evidence(const Candidates *c) noexcept nogil:
    """What a set of matches needs, to be more than chance."""
    return max(c.tuning.least_needed, c.tuning.tries_power * logf(max(1, min(c.num_searched, c.train.size)) / <float>c.tuning.scaling.usual_count) + c.tuning.usual_needed)


cdef float crowding(const Candidates *c) noexcept nogil:
    """How many times the usual number of train keypoints a window holds. Chance finds a look-alike that much sooner."""
    return min(c.tuning.most_crowded, powf(max(<float>1, c.train.size / <float>c.tuning.scaling.usual_count), c.tuning.crowding_power))
