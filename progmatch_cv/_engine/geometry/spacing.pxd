from .neighbours cimport Subset

cdef void measure_density(const Subset *everything, float margin, float *log_density) noexcept nogil
cdef float find_grid_step(const Subset *everything) noexcept nogil
