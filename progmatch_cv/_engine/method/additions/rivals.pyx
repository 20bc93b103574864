"""What a descriptor distance is held against: a keypoint's rivals in both images, and unrelated descriptors."""

from libc.math cimport INFINITY, expf, logf, powf

from ...geometry.keypoints cimport share_place
from ...geometry.sorting cimport ranked
from ..paper.candidates cimport Claim, candidate, candidate_distance, descriptor_distance
from ..settings cimport NONE
from .among_all cimport count_allowed, measure_among_all

cdef enum:
    SAMPLE_SIZE = 128  # enough for a median distance
    STRIDE = 7919  # a prime, so that sampled pairs of rows have nothing to do with each other

cdef float[2] BAR = [0, INFINITY]  # This rules a rival out with no branch, which would be mispredicted.


cdef int measure_rivals(Candidates *c, bint one_to_one, Arena arena) except -1 nogil:
    cdef float *uniqueness = <float *>arena.take(c.query.size, sizeof(float))
    cdef float share, scale = <float>1 / (c.tuning.usual_rival * measure_descriptors(c, <float *>c.rival_distance))
    cdef int i
    for i in range(c.query.size):
        share = min(<float>1, c.rival_distance[i] * scale)
        uniqueness[i] = share * share * share
    c.uniqueness = uniqueness
    if one_to_one:
        c.claims = list_claims(c, arena)
    return 0


cdef int hold_against_all(Candidates *c, Arena arena, Team team) except -1 nogil:
    """Seeks rivals outside of the mask too.

    The best of the few rows that a narrow mask allows proves nothing, and the mask itself makes its neighbours agree.
    So the narrower a query's mask is, the nearer its rival is taken to be to its k-th nearest row among all.
    That is never taken nearer than chance would bring it, as the mask may be there to rule out copies.
    """
    cdef int count = 0, n, i
    cdef int *chosen = <int *>arena.take(c.num_searched, sizeof(int))
    cdef float *rivals = <float *>c.rival_distance
    cdef float among_all, share, total = 0
    for i in range(c.query.size):
        if candidate(c, i, 0) != NONE:
            chosen[count], count = c.query.tree.row[i], count + 1
    if not count:
        return 0
    cdef const float *distances = measure_among_all(c, chosen, count, arena, team)
    cdef const int *allowed = count_allowed(c, chosen, count, arena, team)
    for n in range(count):
        i, share = c.query.tree.index_of[chosen[n]], <float>allowed[n] / c.train.size
        among_all = max(distances[n], rivals[i] * powf(share, c.tuning.unmasked_power))
        if among_all < rivals[i]:
            rivals[i] = among_all + share * (rivals[i] - among_all)
        total += logf(share)
    c.allowed_share = expf(total / count)
    c.typical_rival = ranked_rival(c, 0.5)
    # A query that a sampled search passed over has the typical rival within its mask so far, which any row there would beat.
    for i in range(c.query.size if c.is_sample else 0):
        if candidate(c, i, 0) == NONE:
            rivals[i] = c.typical_rival
    return 0


cdef float ranked_rival(const Candidates *c, double quantile) noexcept nogil:
    """A quantile of the rival distances, or the distance between unrelated descriptors if no query has a rival."""
    cdef float sample[SAMPLE_SIZE]
    cdef int i, count = 0, seen = 0, step = c.num_searched // SAMPLE_SIZE + 1
    for i in range(c.query.size):
        if candidate(c, i, 0) != NONE and c.rival_distance[i] < INFINITY:
            if seen == count * step:
                sample[count] = c.rival_distance[i]
                count += 1
            seen += 1
    return min(ranked(&sample[0], count, <int>(count * quantile)), c.chance_distance) if count else c.chance_distance


cdef float measure_descriptors(Candidates *c, float *rivals) noexcept nogil:
    """Finds how far apart unrelated descriptors lie, and gives a typical rival to queries with none.

    Returns the distance to the rival of a descriptor that has no copy.
    """
    cdef float sample[SAMPLE_SIZE]
    cdef int size = c.query.size, n, i
    for n in range(SAMPLE_SIZE):
        sample[n] = descriptor_distance(c, n * size // SAMPLE_SIZE, (n + 1) * STRIDE % c.train.size)
    c.chance_distance = max(ranked(&sample[0], SAMPLE_SIZE, SAMPLE_SIZE // 2), 1)
    c.typical_rival = ranked_rival(c, 0.5)
    cdef float unique = max(ranked_rival(c, c.tuning.unique_rank), 1)
    for i in range(size):
        if rivals[i] == INFINITY:
            rivals[i] = c.typical_rival if candidate(c, i, c.k - 1) == NONE else max(c.typical_rival, candidate_distance(c, i, c.k - 1))
    return unique


cdef Claim *list_claims(const Candidates *c, Arena arena) except NULL nogil:
    cdef Claim *claims = <Claim *>arena.take(c.train.size, sizeof(Claim))
    cdef Claim *claim
    cdef int i, j, rank, is_nearer
    cdef float distance, rival
    for j in range(c.train.size):
        claims[j] = Claim(NONE, INFINITY, INFINITY)
    for i in range(c.query.size):
        for rank in range(c.k):
            j, distance = candidate(c, i, rank), candidate_distance(c, i, rank)
            if j == NONE:
                break
            claim = &claims[c.train.site[j]]
            is_nearer = distance < claim.distance
            rival = max(claim.distance, distance, BAR[share_place(c.query, max(claim.query, 0), i)])
            claim[0] = Claim(claim.query + is_nearer * (i - claim.query), min(claim.distance, distance), min(claim.rival_distance, rival))
    return claims
