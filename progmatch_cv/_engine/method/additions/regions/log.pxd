from ...paper.matches cimport Batch
from .decision cimport Corroboration
from .rejection cimport RegionFilter

cdef int log_verdict(const RegionFilter *f, Batch matched, int number, float least, int stage) except -1 nogil
cdef int log_pair(const RegionFilter *f, const Corroboration *found, float odds) except -1 nogil
cdef int log_changes(const RegionFilter *f, const char *step) except -1 nogil
