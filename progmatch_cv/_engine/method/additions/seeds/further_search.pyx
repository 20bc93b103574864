"""Of very many keypoints, only a sample has candidates. This finds more where the sample explained little."""

from ....search.index cimport find_top_k
from ....search.kernels cimport pm_search
from ...paper.candidates cimport candidate
from ...settings cimport NONE

cdef enum:
    FURTHER = 8  # So many times the sample may be searched for.
    PATCH_SIZE = 64  # One match explains so many consecutive keypoints of the tree's order.

cdef double FURTHER_PAIRS = 1.3e9  # Beyond this budget, the search would take far longer than a pair that matches. Leads make up for it.


cdef int search_further(const Candidates *c, const int *partner, Arena arena, Team team) except -1 nogil:
    """If a sample's matches leave most of the query image unexplained, searches for more of that part. Says if it did.

    It adds to the search's own results, which are then to be read again.
    """
    cdef int size = c.query.size, count = 0, unexplained = 0, patch, i, n
    cdef int *chosen = <int *>arena.take(size, sizeof(int))
    cdef bint is_explained
    for patch in range((size + PATCH_SIZE - 1) // PATCH_SIZE):
        is_explained = False
        for i in range(patch * PATCH_SIZE, min((patch + 1) * PATCH_SIZE, size)):
            is_explained |= partner[i] != NONE
        for i in range(patch * PATCH_SIZE, 0 if is_explained else min((patch + 1) * PATCH_SIZE, size)):
            chosen[count] = c.query.tree.row[i]
            count, unexplained = count + (candidate(c, i, 0) == NONE), unexplained + 1
    if size - unexplained > c.tuning.little_explained * size:
        return False
    cdef int afforded = min(count, FURTHER * c.num_searched, max(c.num_searched, <int>(FURTHER_PAIRS / c.train.size)))
    for n in range(afforded):
        chosen[n] = chosen[<long long>n * count // afforded]
    cdef pm_search search = c.search
    search.chosen = chosen
    find_top_k(search, afforded, arena, team)
    return True
