from libc.stdint cimport uint8_t

from ...geometry.neighbours cimport Subset
from ...geometry.packets cimport Residual
from ...hardware.arena cimport Arena
from ..settings cimport NONE
from .candidates cimport Candidates
from .transfer cimport Link

cdef struct Match:
    Link link
    Residual residual  # where its neighbours put the train keypoint, relative to where it is
    float distance  # between the descriptors, in the engine's own unit
    float distinctness, agreement, evidence, confidence
    int round  # as reported: each set of seeds starts again at 0
    int found_at
    int motion  # the model that explains it, or NONE
    bint had_motion  # A model explained it in the run that it was taken over from.

cdef struct History:  # of a query keypoint
    int lost_at  # when it last lost a match
    int anchored_at
    int rejections

cdef struct Matches:
    bint one_to_one
    int size, count
    int clock  # how many fields have been solved
    int last_round
    const int *site
    int *partner  # of each query keypoint, or NONE
    int *owner  # of each train keypoint
    Match *match
    History *history
    int *site_anchor
    uint8_t *is_anchor
    Subset anchors
    bint has_changed  # since the anchors were updated
    int *listed

cdef struct Batch:  # some query keypoints
    int count
    int *members

cdef int start_matches(Matches *matches, const Candidates *candidates, bint one_to_one, Arena arena) except -1 nogil
cdef void claim(Matches *matches, int i, int partner) noexcept nogil
cdef void reject(Matches *matches, int i) noexcept nogil
cdef void withdraw(Matches *matches, int i) noexcept nogil
cdef Batch list_matched(Matches *matches) noexcept nogil
cdef Batch list_keypoints(Matches *matches, bint are_matched) noexcept nogil
cdef void update_anchors(Matches *matches) noexcept nogil


cdef inline void record(Matches *matches, int i, const Link *link, float distance, int round) noexcept nogil:
    """Starts the record of a match that has just been claimed, with no evidence and no motion."""
    cdef Match *match = &matches.match[i]
    match.link, match.distance, match.round, match.found_at, match.motion = link[0], distance, round, matches.clock, NONE
    match.residual.u = match.residual.v = match.distinctness = match.agreement = match.evidence = match.confidence = 0
    match.had_motion = False


cdef inline bint can_take(const Matches *matches, int j, float distance) noexcept nogil:
    """Under one-to-one, the closer descriptor wins a train keypoint."""
    return not matches.one_to_one or matches.owner[j] == NONE or distance < matches.match[matches.owner[j]].distance
