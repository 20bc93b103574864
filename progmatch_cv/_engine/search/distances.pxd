from libc.stdint cimport uint8_t

from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .index cimport Kernel
from .rows cimport Rows

cdef int rank_rows(Rows query, Rows train, int k, int *nearest, float *distances, Kernel kernel, Team team) except -1 nogil
cdef int rank_rows_aside(Rows query, Rows train, int k, int *nearest, float *distances, Kernel kernel, Arena arena, Team team) except -1 nogil
cdef double survey_rows(Rows rows, uint8_t *is_finite, Team team) except -1
