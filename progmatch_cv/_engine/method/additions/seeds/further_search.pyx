"""Of very many keypoints, only a sample has candidates. This finds more where the sample explained little."""

from ....search.index cimport find_top_k
from ...paper.candidates cimport candidate, read_search
from ...settings cimport NONE

cdef enum:
    FURTHER = 8  # So many times the sample may be searched for.
    PATCH_SIZE = 64  # One match explains so many consecutive keypoints of the tree's order.


cdef int search_further(Candidates *found, const Candidates *c, const int *partner, Arena arena, Team team) except -1 nogil:
    """If a sample's matches leave most of the query image unexplained, searches for more of that part. Says if it did."""
    if not c.is_sample:
        return False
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
    cdef int afforded = min(count, FURTHER * c.num_searched)
    for n in range(afforded):
        chosen[n] = chosen[<long long>n * count // afforded]
    found[0] = c[0]
    found.search.chosen = chosen
    find_top_k(found.search, afforded, arena, team)
    read_search(found, arena, team)
    return True
