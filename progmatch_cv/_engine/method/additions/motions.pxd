from ...hardware.arena cimport Arena
from .rejection cimport Court
from .verification cimport Support

cdef int enforce_motions(Court *court, Support *support, bint may_add, bint wants_regions, Arena arena) except -1 nogil
