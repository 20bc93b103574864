cdef class Job:
    cdef void do(self, int row) noexcept nogil
