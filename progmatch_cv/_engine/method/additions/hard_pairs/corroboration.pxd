from ..regions.rejection cimport RegionFilter

cdef int is_corroborated(const RegionFilter *f, float forward, float backward, float together) except -1 nogil
