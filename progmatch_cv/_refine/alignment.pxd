from .._engine.geometry.linear cimport Linear
from .links cimport Link
from .picture cimport Picture

cdef float converge(Picture first, Picture second, Link *link, float spacing, int gap, Linear *known) noexcept nogil
