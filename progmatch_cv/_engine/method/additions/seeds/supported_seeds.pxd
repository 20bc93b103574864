from ....geometry.linear cimport Linear
from ...paper.field cimport Field
from ...paper.matches cimport Batch

cdef void label_for_support(Field *field, Batch seeds, const Linear *maps, const int *proved_partner) noexcept nogil
