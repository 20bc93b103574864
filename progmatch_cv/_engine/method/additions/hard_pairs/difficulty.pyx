"""Which pairs are worth more time: those that show promise, and have little to show for it."""

from ...paper.candidates cimport is_masked
from ...settings cimport NONE
from ..evidence cimport are_on_grids

cdef float REACHING_FACTOR = 3  # A descriptor that reaches far is distinct without being well placed, so its pair needs more.


cdef bint may_be_hard(const Candidates *c, const Options *o) noexcept nogil:
    if o.as_printed or o.seeks_clones or not (o.one_to_one and o.progressive) or o.max_seeds != NONE or o.max_rounds != NONE:
        return False
    return not (is_masked(c) or c.is_sample or are_on_grids(c))


cdef bint is_doubtful(const Outcome *outcome, const Options *o) noexcept nogil:
    """Its first regions leave it open whether the images share anything."""
    return outcome.real < o.tuning.least_real_odds + o.tuning.doubtful_margin


cdef bint is_hard(const Candidates *c, const Options *o, const Outcome *outcome) noexcept nogil:
    """An easy pair needs no more search, and an unrelated one would only be slower for it.

    A homography has already given its plane every candidate that fits, so a flat scene is sooner easy.
    """
    if not (may_be_hard(c, o) and outcome.real > o.tuning.least_promising_odds):
        return False
    cdef float easy = o.tuning.easy_flat_score if outcome.is_flat else o.tuning.easy_score
    if c.reach:
        easy *= REACHING_FACTOR
    return is_doubtful(outcome, o) or outcome.regions.score < easy * min(c.query.size, c.train.size)
