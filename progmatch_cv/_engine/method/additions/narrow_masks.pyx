"""A mask no wider than the inlier threshold makes any keypoint that it allows agree with its neighbours.

Among dense keypoints, chance then grows one region over the whole image. It has next to no evidence, but is far
larger than any chance region that the decision on regions was fitted to, and so it may be kept.
"""

from ..paper.candidates cimport descriptor_distance
from ..paper.matches cimport Batch, Matches, list_matched

cdef float NARROW_SHARE = 0.02  # of the train keypoints. A wider mask leaves the neighbours room to disagree.
# Such regions scored below 0.01 for each match, and real ones on photographs mostly above 0.1.
cdef float LEAST_SCORE_PER_MATCH = 0.02
# A repeating pattern scores as little. But its matches are nearer than this share of the distance between unrelated descriptors.
cdef float ALIKE_SHARE = 0.75


cdef bint only_mask_agrees(const Candidates *c, Outcome *outcome) noexcept nogil:
    cdef Matches *matches = &outcome.matches
    if c.allowed_share > NARROW_SHARE or outcome.regions.score >= LEAST_SCORE_PER_MATCH * matches.count:
        return False
    cdef Batch matched = list_matched(matches)
    cdef double own = 0, unrelated = 0
    cdef int n, i, far_away
    for n in range(matched.count):
        i, far_away = matched.members[n], matched.members[(n + matched.count // 2) % matched.count]
        own += descriptor_distance(c, i, matches.partner[i])
        unrelated += descriptor_distance(c, i, matches.partner[far_away])
    return own > ALIKE_SHARE * unrelated
