"""The odds that a region is right, and that a pair is real: pure functions of their measurements.

Two linear models judge a region alone, a small network its standing among the others, and a third linear model a doubtful pair.
benchmarks/fit_regions.py fits their coefficients, and writes them to coefficients.py.
"""

from libc.math cimport fabsf
from libc.string cimport memset

import os

from . import coefficients

cdef struct Both:
    Measurements measurements
    Standing standing

cdef enum:
    MOST_INPUTS = 64
    HIDDEN = 24

cdef struct Model:
    int count
    int place[MOST_INPUTS]  # of each input in Both or in Corroboration
    float bias
    float weights[MOST_INPUTS]
    float hidden_bias[HIDDEN]
    float hidden_weights[MOST_INPUTS][HIDDEN]
    float output[HIDDEN]

cdef Model REAL, RIGHT, AMONG_OTHERS, PAIR


cdef inline float linear_part(const Model *model, const float *inputs) noexcept nogil:
    cdef float total = model.bias
    cdef int n
    for n in range(model.count):
        total += model.weights[n] * inputs[model.place[n]]
    return total


cdef inline float hidden_part(const Model *model, const float *inputs) noexcept nogil:
    """A hidden unit is bounded, so that an input unlike any in the fit has little effect through it."""
    cdef float sums[HIDDEN]
    cdef float total = 0
    cdef int n, unit
    for unit in range(HIDDEN):
        sums[unit] = model.hidden_bias[unit]
    for n in range(model.count):
        for unit in range(HIDDEN):
            sums[unit] += model.hidden_weights[n][unit] * inputs[model.place[n]]
    for unit in range(HIDDEN):
        sums[unit] *= model.output[unit] / (<float>1 + fabsf(sums[unit]))
    for unit in range(HIDDEN):
        total += sums[unit]
    return total


cdef Odds odds_alone(const Measurements *measurements) noexcept nogil:
    return Odds(linear_part(&REAL, <const float *>measurements), linear_part(&RIGHT, <const float *>measurements))


cdef float odds_among_others(const Measurements *measurements, const Standing *standing) noexcept nogil:
    cdef Both both = Both(measurements[0], standing[0])
    return linear_part(&AMONG_OTHERS, <const float *>&both) + hidden_part(&AMONG_OTHERS, <const float *>&both)


cdef float odds_of_pair(const Corroboration *corroboration) noexcept nogil:
    return linear_part(&PAIR, <const float *>corroboration)


def input_names():
    """Those of Measurements, of Standing and of Corroboration, each in its struct's order."""
    cdef Both both
    cdef Corroboration corroboration
    memset(&both, 0, sizeof(both))
    memset(&corroboration, 0, sizeof(corroboration))
    return list(<dict>both.measurements), list(<dict>both.standing), list(<dict>corroboration)


cdef Model read_model(rows, list names, int most_hidden) except *:
    cdef Model model
    inputs, hidden = [name for name in rows if name not in ("bias", "output")], len(rows["output"])
    if unknown := [name for name in inputs if name not in names]:
        raise ValueError(f"the coefficients name {', '.join(unknown)}, which is no input: run benchmarks/fit_regions.py")
    if hidden > most_hidden or any([len(rows[name]) != 1 + hidden for name in ("bias", *inputs)]):
        raise ValueError(f"each row of coefficients needs a weight, and one for each of at most {most_hidden} hidden units")
    memset(&model, 0, sizeof(model))
    model.count, model.bias = len(inputs), rows["bias"][0]
    for unit in range(hidden):
        model.hidden_bias[unit], model.output[unit] = rows["bias"][1 + unit], rows["output"][unit]
    for n, name in enumerate(inputs):
        model.place[n], model.weights[n] = names.index(name), rows[name][0]
        for unit in range(hidden):
            model.hidden_weights[n][unit] = rows[name][1 + unit]
    return model


def use_coefficients(real, right, among_others, pair):
    """For the script that fits them. No other thread may be matching. Each input must have a weight in some model."""
    global REAL, RIGHT, AMONG_OTHERS, PAIR
    measurements, standing, corroboration = input_names()
    cdef Model first = read_model(real, measurements, 0), second = read_model(right, measurements, 0)
    cdef Model third = read_model(among_others, measurements + standing, HIDDEN), fourth = read_model(pair, corroboration, 0)
    if unused := [name for name in measurements + standing + corroboration if name not in {*real, *right, *among_others, *pair}]:
        raise ValueError(f"the coefficients have no weight for {', '.join(unused)}: run benchmarks/fit_regions.py")
    REAL, RIGHT, AMONG_OTHERS, PAIR = first, second, third, fourth


# The fit itself must be able to start after an input has changed.
if not os.environ.get("PROGMATCH_FITTING"):
    use_coefficients(coefficients.REAL, coefficients.RIGHT, coefficients.AMONG_OTHERS, coefficients.PAIR)
