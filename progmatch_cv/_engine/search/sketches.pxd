from .index cimport Index, Kernel
from .rows cimport Rows

cpdef Index choose_basis(Rows codes, Kernel kernel)
