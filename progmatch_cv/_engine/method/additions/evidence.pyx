"""Evidence: the log likelihood ratio of a match being right against its being chance. It adds up over matches.

It decides which seeds stand alone, which regions are real, which of two regions wins, and what `confidence` reports.
"""

from libc.math cimport expf, logf

from ...geometry.keypoints cimport share_place
from ..paper.candidates cimport Claim, candidate, candidate_distance
from ..settings cimport NONE


cdef float distinctness(const Candidates *c, int i, int j, float distance) noexcept nogil:
    """What the descriptors alone prove. It is negative if either keypoint has a nearer one elsewhere."""
    cdef int best = candidate(c, i, 0)
    cdef float rival = c.rival_distance[i] if best == NONE or share_place(c.train, best, j) else min(c.rival_distance[i], candidate_distance(c, i, 0))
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
