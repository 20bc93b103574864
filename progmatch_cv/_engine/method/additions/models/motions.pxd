from ....geometry.two_view cimport Model
from ....hardware.arena cimport Arena
from ..regions.rejection cimport RegionFilter

cdef int enforce_motions(RegionFilter *f, bint *is_flat, int *planes, bint may_add, Arena arena) except -1 nogil
cdef int find_epipolar_lines(Model *model, RegionFilter *f, Arena arena) except -1 nogil
