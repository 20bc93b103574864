"""The votes of a query's rows for the images of an inverted file.

A row is compared with the lists of its nearest words. Its 20th nearest, or a later one in a large file, shows how
near a row comes by chance. Each nearer one votes for its image, once, by how much nearer it is. True matches agree on
the rotation between the images, so only the votes for an image's best rotation count.
"""

from libc.limits cimport INT_MAX
from libc.math cimport sqrtf
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from ..hardware.arena cimport Arena
from ..hardware.team cimport Team
from .kernels cimport PM_NEVER, PM_PANEL, PM_TILE, CodeDistance, Scan, pm_kernel, pm_prefetch
from .postings cimport ANGLE_BITS, Lists, Place, Postings
from .vocabulary cimport Vocabulary

import numpy as np

cdef extern from "kernel.h":
    enum: PM_KEY_LANES

cdef enum:
    # Among more rows, a true match has more strangers before it. So the rank of chance is the root of their number over this.
    ROOT_PER_RANK = 35
    LEAST_RANK = 20
    # Copies of a scene would fill those ranks and cancel their own votes. So chance is no nearer than the fourth distinct row.
    LEAST_DISTINCT = 4
    ROTATION_BINS = 16  # Two neighbours, 45 degrees in all, are counted together.
    # Votes are whole numbers, so that their sum does not depend on who adds them. A million of the largest fit 32 bits.
    VOTES_PER_UNIT = 16
    LARGEST_VOTE = 4095
    QUERIES_PER_CHUNK = 16
    CACHE_LINE = 64
    PREFETCHED_BYTES = 512  # of each list; the CPU's own prefetcher then takes over

MOST_NEAREST = LEAST_RANK

cdef struct Span:  # one of the lists that a row is compared with
    const uint8_t *codes
    const Place *places
    int start, stop  # in the row's distances

cdef struct Hit:
    const uint8_t *code
    const Place *place

cdef struct Tally:  # of one image
    int voter  # the last query that voted for it, counted from 1
    uint16_t vote, bin  # of that query
    uint32_t votes[ROTATION_BINS]

cdef struct Scratch:  # of one thread
    Span *spans
    uint16_t *distances  # to every row of the spans
    Hit *hits
    uint16_t *hit_distances
    Tally *tallies
    int num_spans, num_rows, num_hits

cdef struct Mask:
    const uint8_t *allowed  # NULL: all
    size_t width

cdef struct Job:
    const pm_kernel *kernel
    Scan scan
    CodeDistance distance
    bint is_binary
    int width, spacing, duplicate, num_parts, num_probes, chance_rank, k, skipped
    Lists *parts
    const uint8_t *codes
    const int *rows_and_angles
    const int *words
    Mask *masks  # for each image, or NULL
    Scratch *scratch
    int *nearest


def vote(Vocabulary vocabulary, parts, const uint8_t[:, ::1] codes, const int[::1] rows_and_angles, const int[:, ::1] words,
         int num_images, dict masks, int skipped, int k, Team team):
    """Each image's votes, and for each code the (image, row) of its k nearest, or -1.

    There is at least one code, and k is at most MOST_NEAREST. Some images have `masks`, and the one `skipped` is not searched.
    """
    cdef Arena arena = Arena(0)
    cdef Postings part
    cdef const uint8_t[:, ::1] mask
    cdef Job job
    cdef size_t most_rows = PM_PANEL
    cdef int n
    votes, nearest = np.empty(num_images, np.int64), np.full((codes.shape[0], max(k, 1), 2), -1, np.int32)
    cdef int64_t[::1] totals = votes
    cdef int[:, :, ::1] places = nearest
    job.kernel, job.is_binary, job.width = vocabulary.kernel.native, vocabulary.is_binary, vocabulary.width
    job.spacing, job.duplicate = vocabulary.spacing, vocabulary.duplicate
    job.scan = job.kernel.scan_bits if job.is_binary else job.kernel.scan_codes
    job.distance = job.kernel.bit_distance if job.is_binary else job.kernel.code_distance
    job.num_parts, job.num_probes, job.k, job.skipped = len(parts), words.shape[1], k, skipped
    job.chance_rank = max(<int>LEAST_RANK, <int>sqrtf(sum([each.count for each in parts])) // ROOT_PER_RANK)
    job.codes, job.rows_and_angles, job.words, job.nearest = &codes[0, 0], &rows_and_angles[0], &words[0, 0], &places[0, 0, 0]
    job.parts, job.scratch = <Lists *>arena.take(job.num_parts, sizeof(Lists)), <Scratch *>arena.take(team.size, sizeof(Scratch))
    for n, part in enumerate(parts):
        job.parts[n], most_rows = part.lists, most_rows + min(<size_t>part.count, <size_t>job.num_probes * part.longest)
    job.masks = <Mask *>arena.filled(num_images, sizeof(Mask), 0) if masks else NULL
    for n, mask in masks.items():
        job.masks[n] = Mask(&mask[0, 0], mask.shape[1])
    with nogil:
        for n in range(team.size):
            job.scratch[n] = Scratch(<Span *>arena.take(job.num_probes * job.num_parts, sizeof(Span)), <uint16_t *>arena.take(most_rows, sizeof(uint16_t)),
                                     <Hit *>arena.take(most_rows, sizeof(Hit)), <uint16_t *>arena.take(most_rows, sizeof(uint16_t)),
                                     <Tally *>arena.filled(num_images, sizeof(Tally), 0), 0, 0, 0)
        team.run(vote_some, &job, codes.shape[0], QUERIES_PER_CHUNK)
        for n in range(num_images):
            totals[n] = best_rotation(job.scratch, team.size, n)
    return votes, nearest[:, :k]


cdef int64_t best_rotation(const Scratch *scratch, int num_threads, int image) noexcept nogil:
    cdef uint32_t[ROTATION_BINS] votes
    cdef uint32_t most = 0
    cdef int thread, n
    memset(votes, 0, sizeof(votes))
    for thread in range(num_threads):
        for n in range(ROTATION_BINS):
            votes[n] += scratch[thread].tallies[image].votes[n]
    for n in range(ROTATION_BINS):
        most = max(most, votes[n] + votes[(n + 1) % ROTATION_BINS])
    return most


cdef void vote_some(void *context, int start, int stop, int worker) noexcept nogil:
    cdef const Job *job = <Job *>context
    cdef Scratch scratch = job.scratch[worker]
    cdef int query, chance
    for query in range(start, stop):
        scan_lists(job, query, &scratch)
        if query + 1 < stop:
            prefetch_lists(job, query + 1)
        if job.masks or job.skipped >= 0:
            rule_out(job, query, &scratch)
        chance = find_hits(job, &scratch)
        if job.k:
            list_nearest(&scratch, job.k, job.nearest + <size_t>query * job.k * 2)
        cast_votes(job, query, &scratch, chance)


cdef inline void prefetch_lists(const Job *job, size_t query) noexcept nogil:
    """Those of the first part, which is by far the largest."""
    cdef int probe, word, line
    cdef size_t start, length
    for probe in range(job.num_probes):
        word = job.words[query * job.num_probes + probe]
        start, length = job.parts.starts[word], job.parts.starts[word + 1] - job.parts.starts[word]
        for line in range(min(<size_t>PREFETCHED_BYTES, length * job.width) // CACHE_LINE):
            pm_prefetch(job.parts.codes + start * job.width + line * CACHE_LINE)


cdef void scan_lists(const Job *job, size_t query, Scratch *s) noexcept nogil:
    cdef int probe, word, part, start, length
    s.num_spans = s.num_rows = 0
    for probe in range(job.num_probes):
        word = job.words[query * job.num_probes + probe]
        for part in range(job.num_parts):
            lists = job.parts + part
            start, length = lists.starts[word], lists.starts[word + 1] - lists.starts[word]
            s.spans[s.num_spans] = Span(lists.codes + <size_t>start * job.width, lists.places + start, s.num_rows, s.num_rows + length)
            job.scan(job.codes + query * job.width, s.spans[s.num_spans].codes, job.width, length, s.distances + s.num_rows)
            s.num_spans, s.num_rows = s.num_spans + (length > 0), s.num_rows + length
    memset(s.distances + s.num_rows, 0xff, PM_PANEL * sizeof(uint16_t))  # The kernel reads whole panels.


cdef void rule_out(const Job *job, size_t query, Scratch *s) noexcept nogil:
    cdef size_t row = job.rows_and_angles[query] >> ANGLE_BITS
    cdef const Place *place
    cdef int span, n
    for span in range(s.num_spans):
        for n in range(s.spans[span].start, s.spans[span].stop):
            place = s.spans[span].places + (n - s.spans[span].start)
            if place.image == job.skipped or job.masks and not allows(job.masks + place.image, row, place.row_and_angle >> ANGLE_BITS):
                s.distances[n] = PM_NEVER


cdef inline bint allows(const Mask *mask, size_t row, int column) noexcept nogil:
    return not mask.allowed or mask.allowed[row * mask.width + column]


cdef int find_hits(const Job *job, Scratch *s) noexcept nogil:
    """Returns the distance of chance. The hits are then all the rows that are no farther, and a few others."""
    cdef const uint8_t *distinct[LEAST_DISTINCT]
    cdef int count = 0, farthest = 0, n
    # The kernel finds a bound by itself only for a low rank.
    cdef int limit = kth_least(s.distances, s.num_rows, job.chance_rank) if job.chance_rank > PM_KEY_LANES else PM_NEVER
    list_hits(job, s, job.chance_rank, min(limit, PM_NEVER - 1))
    cdef int chance = kth_least(s.hit_distances, s.num_hits, job.chance_rank)
    for n in range(s.num_hits):
        if s.hit_distances[n] <= chance and is_distinct(job, s.hits[n].code, distinct, count):
            distinct[count], count, farthest = s.hits[n].code, count + 1, max(farthest, s.hit_distances[n])
            if count == LEAST_DISTINCT and chance < PM_NEVER:
                return chance
            if count == LEAST_DISTINCT:
                break
    if chance == PM_NEVER:  # The row has met too few others to tell.
        return max(farthest, job.spacing) + 1
    for n in range(count, LEAST_DISTINCT):
        farthest = nearest_distinct(job, s, distinct, n)
        chance = max(chance, farthest if farthest < PM_NEVER else job.spacing)
        if farthest == PM_NEVER:
            break
    list_hits(job, s, INT_MAX, chance)
    return chance


cdef void list_hits(const Job *job, Scratch *s, int k, int limit) noexcept nogil:
    """Of the rows that are no farther than the limit, at least the k nearest."""
    cdef uint16_t[PM_TILE] columns
    cdef int first = 0, count, n, row
    s.num_hits = 0
    while first < s.num_rows:
        count = min(<int>PM_TILE, (s.num_rows - first + PM_PANEL - 1) // PM_PANEL * PM_PANEL)
        for n in range(job.kernel.shortlist(s.distances + first, count, k, limit, columns)):
            row = first + columns[n]
            s.hits[s.num_hits], s.hit_distances[s.num_hits] = hit_at(job, s, row), s.distances[row]
            pm_prefetch(s.hits[s.num_hits].place)
            s.num_hits += 1
        first += PM_TILE


cdef inline Hit hit_at(const Job *job, const Scratch *s, int row) noexcept nogil:
    cdef int span = 0, n
    for n in range(s.num_spans):  # Counting takes no branch, which would be mispredicted.
        span += s.spans[n].stop <= row
    row -= s.spans[span].start
    return Hit(s.spans[span].codes + <size_t>row * job.width, s.spans[span].places + row)


cdef int kth_least(const uint16_t *values, int count, int k) noexcept nogil:
    """PM_NEVER if there are fewer. It is found bit by bit, in loops that vectorise."""
    cdef uint16_t found = 0, bit = 0x8000, trial, in_tile  # A narrow sum fills a vector with twice as many.
    cdef int below, tile, n
    while bit:
        trial, below = found | bit, 0
        for tile in range(count // PM_TILE + 1):
            in_tile = 0
            for n in range(tile * PM_TILE, min(count, (tile + 1) * PM_TILE)):
                in_tile += values[n] < trial
            below += in_tile
        found, bit = trial if below < k else found, bit >> 1
    return found


cdef inline bint is_distinct(const Job *job, const uint8_t *code, const uint8_t **others, int count) noexcept nogil:
    cdef int n
    for n in range(count):
        if job.distance(code, others[n], job.width) <= job.duplicate:
            return False
    return True


cdef int nearest_distinct(const Job *job, const Scratch *s, const uint8_t **distinct, int count) noexcept nogil:
    """Appends the nearest row that is no near duplicate of these. Returns its distance, or PM_NEVER."""
    cdef int least = PM_NEVER, span, n
    for span in range(s.num_spans):
        for n in range(s.spans[span].start, s.spans[span].stop):
            code = s.spans[span].codes + <size_t>(n - s.spans[span].start) * job.width
            if s.distances[n] < least and is_distinct(job, code, distinct, count):
                distinct[count], least = code, s.distances[n]
    return least


cdef void cast_votes(const Job *job, int query, const Scratch *s, int chance) noexcept nogil:
    cdef uint8_t rotation
    cdef int n, distance, margin
    for n in range(s.num_hits):
        distance = s.hit_distances[n]
        if distance >= chance:
            continue
        margin = chance - distance if job.is_binary else <int>(VOTES_PER_UNIT * (sqrtf(chance) - sqrtf(distance)))
        tally = s.tallies + s.hits[n].place.image
        if tally.voter != query + 1:
            tally.voter, tally.vote = query + 1, 0
        if margin > tally.vote:  # The image's nearest row takes the vote over.
            tally.votes[tally.bin] -= tally.vote
            rotation = <uint8_t>(s.hits[n].place.row_and_angle - job.rows_and_angles[query])
            tally.vote, tally.bin = min(margin, <int>LARGEST_VOTE), rotation * ROTATION_BINS >> ANGLE_BITS
            tally.votes[tally.bin] += tally.vote


cdef void list_nearest(const Scratch *s, int k, int *places) noexcept nogil:
    """In no order."""
    cdef int limit = kth_least(s.hit_distances, s.num_hits, k), count = 0, ties, n
    for ties in range(2):
        for n in range(s.num_hits):
            if count < k and (s.hit_distances[n] == limit if ties else s.hit_distances[n] < limit):
                places[2 * count], places[2 * count + 1] = s.hits[n].place.image, s.hits[n].place.row_and_angle >> ANGLE_BITS
                count += 1
