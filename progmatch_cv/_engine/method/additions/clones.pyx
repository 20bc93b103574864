"""Which matches of an image against itself are clones.

Windows and tiles agree in their geometry too. Only the descriptors tell a clone: its own, or its region's.
"""

from libc.math cimport powf

from ...search.kernels cimport PM_BITS
from ..paper.matches cimport Match, withdraw
from ..settings cimport NONE


cdef int keep_clones(const Candidates *c, const int *region_of, Matches *matches, Arena arena) except -1 nogil:
    cdef float *surplus = <float *>arena.filled(matches.size, sizeof(float), 0)
    cdef float power = 0.5 if c.codes.index.metric == PM_BITS else 1  # our distances are the roots of Hamming's
    cdef float close = powf(c.tuning.clone_distance, power) * c.chance_distance, ratio = powf(c.tuning.clone_ratio, power)
    cdef const Match *match
    cdef int i
    for i in range(matches.size):
        match = &matches.match[i]
        if matches.partner[i] != NONE:
            surplus[region_of[i]] += (match.distinctness >= power * c.tuning.clone_unmistakable and match.distance < close) - c.tuning.clone_vouching_share
    for i in range(matches.size):
        match = &matches.match[i]
        if matches.partner[i] == NONE or surplus[region_of[i]] >= 0:
            continue
        if match.distinctness < power * c.tuning.clone_distinct and not match.distance < min(close, ratio * c.rival_distance[i]):
            withdraw(matches, i)
    return 0
