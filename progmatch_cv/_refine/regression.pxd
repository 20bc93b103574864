from .._engine.geometry.linear cimport Linear
from .patches cimport AREA

cdef enum:
    GAIN, BLUR, MAP_A, MAP_B, MAP_C, MAP_D, SHIFT_X, SHIFT_Y, TERMS

cdef struct Template:
    float window[AREA]  # the roots of the samples' weights
    float terms[TERMS][AREA]  # the patch and its derivatives, windowed
    float means[TERMS]
    float gram[TERMS][TERMS]  # of the terms less their means, as if the patch had length 1
    float scale  # which would give it that length
    float witnesses  # how many independent samples it is worth

cdef struct Fit:
    float coefficients[TERMS]  # over the gain
    float gain, misfit  # for two patches of length 1
    float scale  # which would give the second that length
    Linear sharpness  # how fast the misfit grows with a shift, whatever the other terms do

cdef void open_window(Template *template) noexcept nogil
cdef bint prepare(Template *template, const float *wide) noexcept nogil
cdef float regress(const Template *template, float map_error, float *patch, Fit *fit) noexcept nogil
cdef Linear information(const Template *template, const float *patch, const Fit *fit) noexcept nogil
