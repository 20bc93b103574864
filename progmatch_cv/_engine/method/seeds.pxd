from ..geometry.linear cimport Linear
from ..hardware.arena cimport Arena
from .candidates cimport Candidates
from .field cimport Field
from .matches cimport Batch, Matches

cdef Batch all_keypoints(const Candidates *candidates, Arena arena) except * nogil
cdef Batch distinctive(const Candidates *candidates, float max_ratio, bint mutual, Arena arena) except * nogil
cdef Batch closest(const Candidates *candidates, Batch seeds, int most, Arena arena) except * nogil
cdef Batch unmatched(const Matches *matches, Batch seeds, Arena arena) except * nogil
cdef void label_by_descriptor(Field *field, Batch seeds, float unmatched_cost) noexcept nogil
cdef void label_for_support(Field *field, Batch seeds, const Linear *maps) noexcept nogil
