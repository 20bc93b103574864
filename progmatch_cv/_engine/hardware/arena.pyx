"""Memory that is taken in one piece, handed out without the GIL, and freed with its owner."""

cimport cython
from libc.stdint cimport uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define PM_SANITIZED 1
    #else
    #define PM_SANITIZED 0
    #endif
    """
    const bint SANITIZED "PM_SANITIZED"  # then each array gets a block of its own, so that overruns show

cdef enum:
    CACHE_LINE = 64  # arrays start on one, for vector loads and so that threads share none


@cython.final
cdef class Arena:
    """If `expected` bytes turn out too few, it takes more."""

    def __cinit__(self, size_t expected):
        self.block_size = 0 if SANITIZED else expected

    def __dealloc__(self):
        cdef Block *block
        while self.newest:
            block, self.newest = self.newest, self.newest.older
            free(block)

    cdef void *take(self, size_t count, size_t item_size) except NULL nogil:
        cdef size_t wanted = count * item_size, size = max(self.block_size, sizeof(Block) + CACHE_LINE + wanted)
        cdef Block *block = self.newest
        if not block or block.used + CACHE_LINE + wanted > block.size:
            block = <Block *>malloc(size)
            if not block:
                with gil:
                    raise MemoryError()
            block[0] = Block(self.newest, size, sizeof(Block))
            self.newest = block
            self.nbytes += size
        block.used += -(<uintptr_t>block + block.used) % CACHE_LINE + wanted
        return <char *>block + block.used - wanted

    cdef void *filled(self, size_t count, size_t item_size, int byte) except NULL nogil:
        """Every byte is set, so 0 gives zeros and -1 gives integers of -1."""
        return memset(self.take(count, item_size), byte, count * item_size)
