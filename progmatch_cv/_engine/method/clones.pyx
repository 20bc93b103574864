"""Which matches of an image against itself are clones.

Windows and tiles agree in their geometry too. Only the descriptors tell a clone: its own, or its region's.
"""

from libc.math cimport powf

from ..search.kernels cimport PM_BITS
from .matches cimport Match, withdraw
from .settings cimport NONE

cdef float DISTINCT = 4.5, UNMISTAKABLE = 7.5  # nats: distance ratios of about 0.7 and 0.55
cdef float VOUCHING_SHARE = 0.2  # of a region: so many close and unmistakable matches vouch for the rest
cdef float CLOSE = 0.22  # of the distance between unrelated descriptors. Two real windows differ by more
cdef float USUAL_RATIO = 0.75  # enough for a close match, as the clone of one window has the others for rivals


cdef int keep_clones(const Candidates *c, const int *region_of, Matches *matches, Arena arena) except -1 nogil:
    cdef float *surplus = <float *>arena.filled(matches.size, sizeof(float), 0)
    cdef float power = 0.5 if c.codes.index.metric == PM_BITS else 1  # our distances are the roots of Hamming's
    cdef float close = powf(CLOSE, power) * c.chance_distance, ratio = powf(USUAL_RATIO, power)
    cdef const Match *match
    cdef int i
    for i in range(matches.size):
        match = &matches.match[i]
        if matches.partner[i] != NONE:
            surplus[region_of[i]] += (match.distinctness >= power * UNMISTAKABLE and match.distance < close) - VOUCHING_SHARE
    for i in range(matches.size):
        match = &matches.match[i]
        if matches.partner[i] == NONE or surplus[region_of[i]] >= 0:
            continue
        if match.distinctness < power * DISTINCT and not match.distance < min(close, ratio * c.rival_distance[i]):
            withdraw(matches, i)
    return 0
