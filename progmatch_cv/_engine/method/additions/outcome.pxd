from ..paper.matches cimport Matches
from ..settings cimport Calibration
from .regions.forming cimport Regions

cdef struct Outcome:  # of one run of the method
    Matches matches
    Regions regions
    Calibration calibration
    bint is_flat  # one homography explains nearly all of the evidence
