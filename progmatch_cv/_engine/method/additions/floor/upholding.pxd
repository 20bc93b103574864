from ....hardware.arena cimport Arena
from ..regions.rejection cimport RegionFilter

cdef int uphold_proved(RegionFilter *f, Arena arena) except -1 nogil
cdef int keep_distinctive(RegionFilter *f, Arena arena) except -1 nogil
