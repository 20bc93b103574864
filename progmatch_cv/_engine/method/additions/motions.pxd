from ...hardware.arena cimport Arena
from .rejection cimport RegionFilter

cdef int enforce_motions(RegionFilter *f, bint may_add, bint wants_regions, Arena arena) except -1 nogil
