"""A sample holds few of a small object's keypoints. One distinctive match is a lead, and the keypoints around it are searched for too.

This reads and writes the search's own results, which are in input order.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from ....geometry.keypoints cimport share_place
from ....geometry.neighbours cimport Nearest, find_nearest
from ....geometry.sorting cimport ranked
from ....search.index cimport find_top_k
from ....search.kernels cimport PM_BITS, pm_search
from ...settings cimport NONE

cdef enum:
    AROUND_LEAD = 12  # So many keypoints are searched for, as ORB stacks several on the lead's own corner.
    AROUND_PARTNER = 32  # A follower's partner is among so many. Counts need no units, and hold at any zoom.
    LEADS_SHARE = 32  # There is at most one lead to so many of the sample, which bounds the time.
    FOLLOWERS_FACTOR = 4  # There may be so many times as many followers. Chance makes none, so they cost time only beside an object.
    ROUNDS = 3  # A follower is a lead in the next round. So many cover an object that is too small for seeds of its own.
    LEAST_FOLLOWERS = 3  # Fewer make no proof.

cdef struct Leads:
    int count
    int *members


cdef int follow_leads(const Candidates *c, const int *partner, float largest_ratio, Arena arena, Team team) except -1 nogil:
    """A lead passes the ratio test, and has no match near it. Says if the keypoints around the leads followed them."""
    cdef int most = c.num_searched // LEADS_SHARE + 1, followers = 0, _round
    cdef uint8_t *is_listed = <uint8_t *>arena.filled(c.query.size, 1, 0)
    cdef Leads leads
    list_leads(&leads, c, partner, largest_ratio, most, arena)
    for _round in range(ROUNDS):
        if not leads.count:
            break
        search_around(c, leads, is_listed, arena, team)
        list_followers(&leads, c, is_listed, FOLLOWERS_FACTOR * most, arena)
        followers += leads.count
    return followers >= LEAST_FOLLOWERS


cdef inline int partner_of(const Candidates *c, int i, int rank) noexcept nogil:
    cdef int row = c.search.nearest[<size_t>c.query.tree.row[i] * c.search.k + rank]
    return NONE if row == NONE else c.train.tree.index_of[row]


cdef float squared_ratio(const Candidates *c, int i) noexcept nogil:
    """Of its nearest descriptor's distance to its rival's, in the caller's norm. Infinite if it has no rival."""
    cdef const float *distances = c.search.distances + <size_t>c.query.tree.row[i] * c.search.k
    cdef int rank, j
    cdef float ratio
    for rank in range(1, c.search.k):
        j = partner_of(c, i, rank)
        if j == NONE:
            break
        if distances[rank] > 0 and (rank == c.search.k - 1 or not share_place(c.train, j, partner_of(c, i, 0))):
            ratio = distances[0] / distances[rank]
            return ratio * ratio if c.codes.index.metric == PM_BITS else ratio
    return INFINITY


cdef int list_leads(Leads *leads, const Candidates *c, const int *partner, float largest_ratio, int most, Arena arena) except -1 nogil:
    """Of too many, it takes the most distinctive."""
    cdef float *ratios = <float *>arena.take(c.query.size, sizeof(float))
    cdef int *found = <int *>arena.take(c.query.size, sizeof(int))
    cdef int i, n, count = 0
    for i in range(c.query.size):
        if partner[i] == NONE and partner_of(c, i, 0) != NONE:
            found[count], ratios[count] = i, squared_ratio(c, i)
            count += ratios[count] < largest_ratio * largest_ratio and is_unexplained(c, partner, i)
    cdef float limit = ranked(ratios, count, most - 1) if count > most else INFINITY
    leads[0] = Leads(0, found)
    for n in range(count):
        found[leads.count] = found[n]
        leads.count += leads.count < most and squared_ratio(c, found[n]) <= limit
    return 0


cdef bint is_unexplained(const Candidates *c, const int *partner, int i) noexcept nogil:
    """Most of the keypoints around it have no match."""
    cdef Nearest near
    cdef int k, matched = 0
    find_nearest(&c.query.everything, c.query.tree.x[i], c.query.tree.y[i], AROUND_LEAD, INFINITY, &near)
    for k in range(near.count):
        matched += partner[near.index[k]] != NONE
    return 4 * matched < near.count


cdef int search_around(const Candidates *c, Leads leads, uint8_t *is_listed, Arena arena, Team team) except -1 nogil:
    """Marks the keypoints that it searched for."""
    cdef int *chosen = <int *>arena.take(leads.count * AROUND_LEAD, sizeof(int))
    cdef pm_search search = c.search
    cdef Nearest near
    cdef int n, k, i, count = 0
    for n in range(leads.count):
        find_nearest(&c.query.everything, c.query.tree.x[leads.members[n]], c.query.tree.y[leads.members[n]], AROUND_LEAD, INFINITY, &near)
        for k in range(near.count):
            i = near.index[k]
            if partner_of(c, i, 0) == NONE and not is_listed[i]:
                is_listed[i], chosen[count], count = True, c.query.tree.row[i], count + 1
    search.chosen = chosen
    return find_top_k(search, count, arena, team) if count else 0


cdef int list_followers(Leads *leads, const Candidates *c, uint8_t *is_listed, int most, Arena arena) except -1 nogil:
    """Replaces the leads by the marked keypoints that pass the ratio test, and land beside their lead's partner."""
    cdef Leads followers = Leads(0, <int *>arena.take(most, sizeof(int)))
    cdef Nearest near, landing
    cdef int n, k, i, j, lead
    for n in range(leads.count):
        lead = leads.members[n]
        j = partner_of(c, lead, 0)
        find_nearest(&c.query.everything, c.query.tree.x[lead], c.query.tree.y[lead], AROUND_LEAD, INFINITY, &near)
        find_nearest(&c.train.everything, c.train.tree.x[j], c.train.tree.y[j], AROUND_PARTNER, INFINITY, &landing)
        for k in range(near.count):
            i = near.index[k]
            if (followers.count < most and is_listed[i] and c.query.site[i] != c.query.site[lead]
                    and squared_ratio(c, i) < c.tuning.floor_ratio * c.tuning.floor_ratio and holds(&landing, partner_of(c, i, 0))):
                is_listed[i], followers.members[followers.count], followers.count = False, i, followers.count + 1
    leads[0] = followers
    return 0


cdef inline bint holds(const Nearest *near, int j) noexcept nogil:
    cdef int k
    for k in range(near.count):
        if near.index[k] == j:
            return True
    return False
