from ...hardware.arena cimport Arena
from .candidates cimport Candidates
from .field cimport Field
from .matches cimport Batch

cdef int list_all(Batch *seeds, const Candidates *candidates, Arena arena) except -1 nogil
cdef int list_distinctive(Batch *seeds, const Candidates *candidates, float max_ratio, Arena arena) except -1 nogil
cdef int keep_closest(Batch *seeds, const Candidates *candidates, int most, Arena arena) except -1 nogil
cdef void label_by_descriptor(Field *field, Batch seeds, float unmatched_cost) noexcept nogil
