cimport cython

cdef struct Block:
    Block *older
    size_t size, used

@cython.final
cdef class Arena:
    cdef Block *newest
    cdef size_t block_size
    cdef readonly size_t nbytes
    cdef void *take(self, size_t count, size_t item_size) except NULL nogil
    cdef void *filled(self, size_t count, size_t item_size, int byte) except NULL nogil
