from ....hardware.arena cimport Arena
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Matches
from ...settings cimport Calibration
from ..floor.proof cimport Proof
from ..growth.verification cimport Support
from .forming cimport Regions
from .measures cimport Survey

cdef enum Stage:  # when the regions are judged
    SEEDED  # They have not grown yet.
    GROWING  # Growth has settled once, and will go on.
    GROWN
    MODELLED  # The first rigid model has been found.

cdef struct ModelFit:  # what a rigid model says of the matches
    float plane_share, epipolar_share  # the share of the evidence that it explains, under its kind
    const float *departure  # for each query keypoint, from 0 on the model to 1 far from it

cdef struct RegionFilter:  # all that a verdict reads and writes
    const Candidates *candidates
    const Proof *proof
    const Calibration *calibration
    Support *support
    Matches *matches
    Regions *regions
    void *log  # a Python list that gets each verdict, or NULL
    bint spares_proved  # Until the floor's matches have been put in, they are judged like any others.
    bint awaits_model  # Some doubtful regions then stay until a rigid model has had its say.
    Survey survey
    int surveyed_at, surveyed_count  # the matches' clock and count when the survey was made, if it still holds

cdef int start_filter(RegionFilter *f, const Candidates *candidates, const Proof *proof, const Calibration *calibration, Support *support,
                      Matches *matches, Regions *regions, void *log, Arena arena) except -1 nogil
cdef int reject_regions(RegionFilter *f, Stage stage, const ModelFit *model, Arena arena) except -1 nogil
cdef int report_confidence(RegionFilter *f, Arena arena) except -1 nogil
