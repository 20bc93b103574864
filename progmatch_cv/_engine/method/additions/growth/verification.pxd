from ....hardware.arena cimport Arena
from ....hardware.team cimport Team
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Batch, Matches
from ..regions.traits cimport Traits

cdef enum:
    PEERS = 11  # A fit takes so many nearest anchors, the match's own among them. More would reach across depth edges.

cdef struct Support:
    int peers[PEERS + 1]  # the inliers of a match's last fit, ended by NONE
    int fitted_at
    Traits traits

cdef struct Verifier:
    Support *support
    float *residuals

cdef int start_verifier(Verifier *verifier, int size, Arena arena) except -1 nogil
cdef int verify(Verifier *verifier, const Candidates *candidates, Matches *matches, Batch batch, float threshold,
                float map_error, Team team) except -1 nogil


cdef inline bint is_current(const Matches *matches, const Support *support, int i, int peer) noexcept nogil:
    """A peer may have lost its match since the fit, or found another."""
    return matches.partner[peer] >= 0 and matches.match[peer].found_at <= support[i].fitted_at
