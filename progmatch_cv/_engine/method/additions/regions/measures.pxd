from libc.stdint cimport uint8_t

from ....geometry.neighbours cimport Subset
from ....hardware.arena cimport Arena
from ...paper.candidates cimport Candidates
from ...paper.matches cimport Batch, Matches
from ...settings cimport Calibration
from ..growth.verification cimport Support
from .decision cimport Measurements, Odds, Standing
from .traits cimport Traits

cdef struct Spread:  # sums of places, from the region's first
    float x, y, xx, xy, yy

cdef struct Region:
    int root  # its first match
    int matches, sites, train_sites
    int had_motion  # its matches that a model explained in an earlier run
    float evidence, exclusive
    float proved  # the exclusive evidence of its matches that the floor proves
    Traits traits
    Spread in_query, in_train
    float covered_in_query, covered_in_train  # its sites that lie among those of a region with better odds
    float departure  # from the first rigid model, summed over its matches
    Measurements measurements
    Odds odds
    Standing standing
    float final_odds
    bint is_kept

cdef struct Survey:  # the regions, as last measured
    int count, room
    Region *region
    const Region *best  # by its score, or NULL if there is none
    int *number  # of the region at each root
    int *train_number  # of the region that last took each train site or keypoint
    uint8_t *is_taken
    Subset taken

cdef int start_survey(Survey *survey, const Candidates *candidates, Arena arena) except -1 nogil
cdef int add_up_regions(Survey *survey, const Candidates *candidates, const Matches *matches, Batch matched, const int *root,
                        const Support *support, const int *proved_partner, Arena arena) except -1 nogil
cdef Measurements measurements_of(const Region *region, const Candidates *candidates, const Calibration *calibration,
                                  bint is_seeded) noexcept nogil
cdef void measure_overlap(Survey *survey, const Candidates *candidates, const Matches *matches, const int *root) noexcept nogil


cdef inline float density_of(const Region *region) noexcept nogil:
    """Exclusive evidence for each witness."""
    return region.exclusive / region.traits.witnesses
