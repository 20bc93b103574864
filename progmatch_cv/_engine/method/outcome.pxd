from .additions.regions cimport Regions
from .paper.matches cimport Matches
from .settings cimport Calibration

cdef struct Outcome:  # of one run of the method
    Matches matches
    Regions regions
    Calibration calibration
    bint is_flat  # one homography explains nearly all of the evidence
