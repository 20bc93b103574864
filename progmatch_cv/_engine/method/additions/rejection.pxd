from ...hardware.arena cimport Arena
from ..paper.candidates cimport Candidates
from ..paper.matches cimport Matches
from ..settings cimport Calibration
from .region_measures cimport Survey
from .regions cimport Regions
from .verification cimport Support

cdef enum Stage:  # when the regions are judged
    SEEDED  # They have not grown yet.
    GROWING  # Growth has settled once, and will go on.
    GROWN
    MODELLED  # The first rigid model has been found.

cdef struct Authority:  # what a rigid model says of the matches that it does not explain
    float plane, epipolar  # the share of the evidence that it explains, under its kind
    const float *departure  # for each query keypoint, from 0 on the model to 1 far from it

cdef struct Court:  # all that a verdict reads and writes
    const Candidates *candidates
    const Calibration *calibration
    const Support *support
    Matches *matches
    Regions *regions
    Survey survey
    void *log  # a Python list that gets each verdict, or NULL
    float best_real  # among the regions that were last kept
    float worth  # of those regions: their exclusive evidence, each weighed by its probability

cdef int reject_regions(Court *court, Stage stage, const Authority *authority, Arena arena) except -1 nogil
cdef int report_confidence(Court *court, Arena arena) except -1 nogil
