"""The odds that a region is right: a pure function of its measurements.

It is two small networks. One judges a region alone, and one its standing among the others.
benchmarks/fit_regions.py fits their coefficients, and writes them to coefficients.py.
"""

from libc.math cimport fabsf
from libc.string cimport memset

from . import coefficients

cdef enum:
    MOST_INPUTS = 64
    WIDTH = 16  # A network's first sums are its outputs, and the others are its hidden units.
    OUTPUTS = 2

cdef struct Network:
    float bias[WIDTH]
    float weights[MOST_INPUTS][WIDTH]
    float from_hidden[OUTPUTS][WIDTH]

cdef struct Both:
    Measurements measurements
    Standing standing

cdef Network ALONE, AMONG_OTHERS


cdef inline Odds evaluate(const Network *network, const float *inputs, int count) noexcept nogil:
    cdef float sums[WIDTH]
    cdef int n, unit
    for unit in range(WIDTH):
        sums[unit] = network.bias[unit]
    for n in range(count):
        for unit in range(WIDTH):
            sums[unit] += network.weights[n][unit] * inputs[n]
    for unit in range(OUTPUTS, WIDTH):  # A hidden unit is bounded, so that an input unlike any in the fit has little effect through it.
        sums[unit] /= <float>1 + fabsf(sums[unit])
    for unit in range(OUTPUTS, WIDTH):
        for n in range(OUTPUTS):
            sums[n] += network.from_hidden[n][unit] * sums[unit]
    return Odds(sums[0], sums[1])


cdef Odds odds_alone(const Measurements *measurements) noexcept nogil:
    return evaluate(&ALONE, <const float *>measurements, sizeof(Measurements) // sizeof(float))


cdef float odds_among_others(const Measurements *measurements, const Standing *standing) noexcept nogil:
    cdef Both both = Both(measurements[0], standing[0])
    return evaluate(&AMONG_OTHERS, <const float *>&both, sizeof(Both) // sizeof(float)).right


def input_names():
    """Those of each network, in the order of its struct."""
    cdef Measurements measurements
    cdef Standing standing
    memset(&measurements, 0, sizeof(measurements))
    memset(&standing, 0, sizeof(standing))
    return list(<dict>measurements), list(<dict>standing)


cdef Network read_network(rows, list names) except *:
    cdef Network network
    memset(&network, 0, sizeof(network))
    for unit, value in enumerate(rows["bias"]):
        network.bias[unit] = value
    for n, name in enumerate(names):
        for unit, value in enumerate(rows.get(name, ())):
            network.weights[n][unit] = value
    for n, name in enumerate(("to_real", "to_right")):
        for unit, value in enumerate(rows.get(name, ()), OUTPUTS):
            network.from_hidden[n][unit] = value
    return network


def use_coefficients(alone, among_others):
    """For the script that fits them. No other thread may be matching."""
    global ALONE, AMONG_OTHERS
    names = input_names()
    ALONE, AMONG_OTHERS = read_network(alone, names[0]), read_network(among_others, names[0] + names[1])


use_coefficients(coefficients.ALONE, coefficients.AMONG_OTHERS)
