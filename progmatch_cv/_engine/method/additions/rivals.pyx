"""What a descriptor distance is held against: a keypoint's rivals in both images, and unrelated descriptors."""

from libc.math cimport INFINITY

from ...geometry.keypoints cimport share_place
from ...geometry.sorting cimport ranked
from ..paper.candidates cimport Claim, candidate, candidate_distance, descriptor_distance
from ..settings cimport NONE

cdef enum:
    SAMPLE_SIZE = 128  # enough for a median distance
    STRIDE = 7919  # a prime, so that sampled pairs of rows have nothing to do with each other

cdef float[2] BAR = [0, INFINITY]  # This rules a rival out with no branch, which would be mispredicted.


cdef int measure_rivals(Candidates *c, bint one_to_one, Arena arena) except -1 nogil:
    measure_descriptors(c, <float *>c.rival_distance)
    if one_to_one:
        c.claims = list_claims(c, arena)
    return 0


cdef void measure_descriptors(Candidates *c, float *rivals) noexcept nogil:
    """Finds how far apart unrelated descriptors lie, and gives a typical rival to queries with none."""
    cdef float sample[SAMPLE_SIZE]
    cdef int size = c.query.size, n, i, count = 0, seen = 0, step = c.num_searched // SAMPLE_SIZE + 1
    for n in range(SAMPLE_SIZE):
        sample[n] = descriptor_distance(c, n * size // SAMPLE_SIZE, (n + 1) * STRIDE % c.train.size)
    c.chance_distance = max(ranked(&sample[0], SAMPLE_SIZE, SAMPLE_SIZE // 2), 1)
    for i in range(size):
        if rivals[i] < INFINITY:
            if seen == count * step:
                sample[count] = rivals[i]
                count += 1
            seen += 1
    c.unique_distance = max(ranked(&sample[0], count, <int>(count * c.tuning.unique_rank)), 1) if count else c.chance_distance
    cdef float typical = min(ranked(&sample[0], count, count // 2), c.chance_distance) if count else c.chance_distance
    for i in range(size):
        if rivals[i] == INFINITY:
            rivals[i] = typical if candidate(c, i, c.k - 1) == NONE else max(typical, candidate_distance(c, i, c.k - 1))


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
