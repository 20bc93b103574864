"""How unlikely a match is by chance, in nats: the negative log of a probability, so that it adds up.

One measure decides which seeds stand alone, which regions are real, which of two regions wins, and
what `confidence` reports.
"""

from libc.math cimport expf, logf, powf

from ..geometry.keypoints cimport share_place
from .candidates cimport Claim, candidate, candidate_distance
from .settings cimport NONE

# By chance, the ratio of the nearest distance to the next is below r with probability r to this power.
cdef float DIMENSION = 14
# Of the distance between unrelated descriptors. Below it, differences are noise: exact copies tie.
cdef float NOISE = 0.15
cdef float MOST_DISTINCT = 9  # unrelated images do share a blob or a corner now and then
# What a match earns where its neighbours predict it. That is far below the odds of a random position,
# as neighbouring descriptors share pixels and so err together.
cdef float AGREEMENT = 1.5
cdef float USUAL_RIVAL = 0.85  # of a unique descriptor's distance to its rival; a nearer rival is a copy
cdef float USUAL_NEEDED = 12, USUAL_COUNT = 2000  # unrelated photographs with so many keypoints stay below it
cdef float TRIES = 1.5  # the power of the keypoint count that chance grows with: more tries, and more neighbours
cdef float CROWDING_POWER = 0.3  # what the finer units of a large set leave of its density
cdef float MOST_CROWDED = 1.6  # beyond it, a region would have to be as dense as the strongest
cdef float LEAST_NEEDED = 10  # two icons of a dozen keypoints seldom share as much by chance


cdef float distinctness(const Candidates *c, int i, int j, float distance) noexcept nogil:
    """What the descriptors alone prove. It is negative if either keypoint has a nearer one elsewhere."""
    cdef int best = candidate(c, i, 0)
    cdef float rival = c.rival_distance[i] if best == NONE or share_place(c.train, best, j) else candidate_distance(c, i, 0)
    cdef const Claim *claim
    cdef float noise = NOISE * c.chance_distance
    if c.claims:
        claim = &c.claims[c.train.site[j]]
        rival = min(rival, claim.rival_distance if claim.query == NONE or share_place(c.query, claim.query, i) else claim.distance)
    return min(MOST_DISTINCT, <float>0.5 * DIMENSION * logf((rival * rival + noise * noise) / (distance * distance + noise * noise)))


cdef float widest_ratio(float distinctness) noexcept nogil:
    """Of the nearest distance to its rival's, that can be so distinct."""
    return expf(-distinctness / DIMENSION)


cdef float match_evidence(float distinctness, float agreement) noexcept nogil:
    """`agreement` is from 0 to 1."""
    return max(<float>0, distinctness + AGREEMENT) * agreement


cdef float exclusive_share(const Candidates *c, int i) noexcept nogil:
    """Of a match's evidence. Where a structure repeats, a match to another copy would have earned the rest too."""
    cdef float uniqueness = min(<float>1, c.rival_distance[i] / (USUAL_RIVAL * c.unique_distance))
    return uniqueness * uniqueness * uniqueness


cdef float needed_evidence(const Candidates *c) noexcept nogil:
    """What a set of matches needs, to be more than chance."""
    return max(LEAST_NEEDED, TRIES * logf(max(1, min(c.num_searched, c.train.size)) / USUAL_COUNT) + USUAL_NEEDED)


cdef float crowding(const Candidates *c) noexcept nogil:
    """How many times the usual number of train keypoints a window holds. Chance finds a look-alike that much sooner."""
    return min(MOST_CROWDED, powf(max(<float>1, c.train.size / USUAL_COUNT), CROWDING_POWER))
