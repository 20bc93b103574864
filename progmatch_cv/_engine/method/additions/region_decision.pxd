from ..tuning cimport Tuning

cdef enum Stage:  # when a region is judged
    SEEDED  # It has not grown yet.
    GROWING  # Growth has settled once, and will go on.
    GROWN
    UNPROVEN  # The search is over, and even the strongest region has too little evidence.
    MODELLED  # A rigid model explains most of the evidence, but not this region.

cdef enum Verdict:
    KEPT
    TOO_LITTLE_EVIDENCE
    CHANCE_DENSITY
    NOT_EXCLUSIVE
    CONTRADICTS_MODEL
    AMONG_STRONGER

cdef struct Region:  # what is measured of one region
    float sites, evidence
    float exclusive  # the part of its evidence that a match to another copy would not have earned
    float covered_in_query, covered_in_train  # its sites that lie among a stronger region's

cdef struct Peers:  # what is measured of the pair and of its other regions
    bint seeks_clones
    float needed, crowding
    Region strongest
    float best_density  # among the regions that rival the strongest, which may itself have grown by chance
    float modelled_density  # of the regions that a model explains

cdef Verdict decide(const Region *region, const Peers *peers, Stage stage, const Tuning *tuning) noexcept nogil


cdef inline float density_of(const Region *region) noexcept nogil:
    """Exclusive evidence for each site."""
    return region.exclusive / max(<float>1, region.sites)
