from ...hardware.arena cimport Arena
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Matches, start_matches
from ..settings cimport Calibration, Options
from .regions.forming cimport Regions, start_regions

cdef struct Outcome:  # of one run of the method
    Matches matches
    Regions regions
    Calibration calibration
    float real  # the log odds, after the first growth, that the images share something; infinite with a proof
    float zoom  # turns a local map in the engine's units into one in pixels
    bint is_refused  # The pair was doubtful, and the further search did not bear it out.
    bint is_flat  # one homography explains nearly all of the evidence
    int planes  # a bit for each motion whose model is a homography


cdef inline int start_outcome(Outcome *outcome, const Candidates *c, const Options *o, Arena arena) except -1 nogil:
    # Until the seeds have been measured, the usual inlier threshold stands.
    outcome.calibration = Calibration(o.tuning.usual_threshold, c.query.has_angles and c.train.has_angles, c.query.has_sizes and c.train.has_sizes)
    outcome.zoom, outcome.is_refused, outcome.is_flat, outcome.planes = c.query.pixel / c.train.pixel, False, False, 0
    start_matches(&outcome.matches, c, o.one_to_one, arena)
    return start_regions(&outcome.regions, c, arena)
