/* The search of binary rows, with a bit of a vector for each train row (see bit_planes.h).
 * The including file defines TARGET and the macros for a vector of bits. */

#include "bit_adders.h"

#define BIT_WORDS ((int)(sizeof(bitset) / sizeof(uint64_t)))
#define AT(plane) ((plane) * PM_PLANE_BYTES)
enum {
    WAYS = BIT_WORDS < 8 ? 2 : 1, /* vectors of a plane that are added side by side, to keep every port busy */
    STEP = 8,                     /* planes that are added at once */
    BATCH = 16,                   /* steps whose carries wait to be added together */
    TILE_WORDS = PM_TILE / 64,
    STRIPE_WORDS = PM_STRIPE / 64
};

TARGET static PM_INLINE bit_pair add_four_planes(bitset *digit, const uint8_t *planes, const uint32_t *offsets) {
    return add_pairs(digit, load_pair(planes, offsets), load_pair(planes, offsets + 2));
}

/* Adds four pairs to the first of `count` digits. */
TARGET static PM_INLINE void add_carries(bitset *digits, const int count, const bit_pair *pairs) {
    const bit_pair first = add_pairs(digits, pairs[0], pairs[1]);
    const bit_pair fours = add_pairs(digits + 1, first, add_pairs(digits, pairs[2], pairs[3]));
    bitset carry = add_pair(digits + 2, fours);
    for (int d = 3; d < count; d++) {
        const bitset next = bits_and(carry, digits[d]);
        digits[d] = bits_xor(digits[d], carry), carry = next;
    }
}

enum { PASSED, REACHED };

typedef struct {
    uint32_t *offsets; /* of the planes at its set bits, or at its clear bits if those are fewer */
    int count, is_inverted;
    uint64_t *scores; /* TILE_WORDS for each digit; the higher, the nearer */
    uint64_t *rows[2], *spare; /* those whose leading digits are above the bound's, and those whose are at least the same */
} bit_query;

#ifdef bits_folded /* x86, whose compilers would take these vectors apart */
TARGET static PM_INLINE void write_offsets(uint32_t *offsets, const uint16_t *places, int start) {
    const __m256i widened = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)places));
    _mm256_storeu_si256((__m256i *)offsets, _mm256_add_epi32(widened, _mm256_set1_epi32(start)));
}

TARGET static PM_INLINE int count_lanes(bitset rows) {
    const __m256i folded = bits_folded(rows);
    uint64_t words[2];
    _mm_storeu_si128((__m128i *)words, _mm_or_si128(_mm256_castsi256_si128(folded), _mm256_extracti128_si256(folded, 1)));
    return count_bits(words[0]) + count_bits(words[1]);
}
#else
TARGET static PM_INLINE void write_offsets(uint32_t *offsets, const uint16_t *places, int start) {
    PM_NO_UNROLL
    for (int n = 0; n < 8; n++) offsets[n] = (uint32_t)start + places[n];
}

TARGET static PM_INLINE int count_lanes(bitset rows) {
    uint64_t words[BIT_WORDS];
    int count = 0;
    bits_store(words, rows);
    for (int word = 0; word < BIT_WORDS; word++) count += count_bits(words[word]);
    return count;
}
#endif

TARGET static inline void list_planes(bit_query *query, const uint8_t *row, int width) {
    uint32_t *next = query->offsets;
    int set = 0;
    for (int i = 0; i < width; i += 8) set += count_bits(pm_load64(row + i));
    query->is_inverted = set > 4 * width;
    for (int i = 0; i < width; i += 8) {
        uint64_t word = pm_load64(row + i) ^ (0 - (uint64_t)query->is_inverted);
        for (int byte = 0; byte < 8; byte++, word >>= 8) {
            write_offsets(next, pm_set_bits[word & 255], AT(8 * (i + byte)));
            next += count_bits(word & 255);
        }
    }
    query->count = (int)(next - query->offsets);
    for (int n = 0; n < STEP; n++) next[n] = AT(8 * width); /* the empty plane */
}

/* Twice the bits that each row has in the listed planes, plus its clear bits. The distance is a constant minus
 * that, or for an inverted query plus that. */
TARGET static PM_INLINE void score_rows(const bit_query *query, const uint8_t *planes, int width, const int num_digits, uint64_t *scores) {
    const uint32_t *offsets = query->offsets, *end = offsets + query->count;
    const uint8_t *start = planes + AT(8 * width + 1);
    size_t stride = PM_PLANE_BYTES;
    do {
        const bit_pair none = {bits_fill(0), bits_fill(0)};
        bit_pair carries[WAYS][BATCH + 3], first[WAYS], second[WAYS];
        bitset low[WAYS][2];
        int count = 0;
        for (int w = 0; w < WAYS; w++)
            for (int d = 0; d < 2; d++) low[w][d] = bits_load(start + w * sizeof(bitset) + (d + 1) * stride);
        for (; offsets < end && count < BATCH; offsets += STEP, count++) {
            for (int w = 0; w < WAYS; w++) first[w] = add_four_planes(low[w], planes + w * sizeof(bitset), offsets);
            for (int w = 0; w < WAYS; w++) second[w] = add_four_planes(low[w], planes + w * sizeof(bitset), offsets + 4);
            for (int w = 0; w < WAYS; w++) carries[w][count] = add_pairs(low[w] + 1, first[w], second[w]);
        }
        const bitset flip = bits_fill(0 - (uint64_t)(query->is_inverted & (offsets >= end)));
        for (int w = 0; w < WAYS; w++) {
            bitset digits[PM_MOST_DIGITS];
            for (int d = 0; d < num_digits; d++) digits[d] = bits_load(start + w * sizeof(bitset) + d * stride);
            digits[1] = low[w][0], digits[2] = low[w][1];
            for (int n = 0; n < 3; n++) carries[w][count + n] = none;
            for (int n = 0; n < count; n += 4) add_carries(digits + 3, num_digits - 3, carries[w] + n);
            for (int d = 0; d < num_digits; d++) bits_store(scores + w * BIT_WORDS + d * TILE_WORDS, bits_xor(digits[d], flip));
        }
        start = (const uint8_t *)scores, stride = TILE_WORDS * sizeof *scores;
    } while (offsets < end);
}

/* Sets a digit of the bound if k rows still reach it. Rows that fall into one lane count once, which can only lower the bound. */
TARGET static PM_INLINE void raise_bound(bit_query *query, int digit, int words, int k) {
    uint64_t *const reached = query->rows[REACHED], *const passed = query->rows[PASSED], *const tried = query->spare;
    const uint64_t *scores = query->scores + digit * TILE_WORDS;
    bitset any = bits_fill(0);
    for (int word = 0; word < words; word += BIT_WORDS) {
        const bitset rows = bits_or(bits_load(passed + word), bits_and(bits_load(reached + word), bits_load(scores + word)));
        bits_store(tried + word, rows);
        any = bits_or(any, rows);
    }
    const int is_set = count_lanes(any) >= k; /* as an index, since a branch would be mispredicted */
    query->spare = query->rows[is_set], query->rows[is_set] = tried;
}

TARGET static int bit_distance(const uint8_t *first, const uint8_t *second, int width) {
    int sum = 0;
    for (int i = 0; i < width; i += PM_ALIGN)
        sum += count_bits(pm_load64(first + i) ^ pm_load64(second + i)) + count_bits(pm_load64(first + i + 8) ^ pm_load64(second + i + 8));
    return sum;
}

TARGET static PM_INLINE int list_rows(uint64_t *rows, int words, uint32_t *columns) {
    uint64_t occupied = 0;
    int found = 0;
    for (int word = words - 1; word >= 0; word--) occupied += occupied + (rows[word] != 0);
    while (occupied) {
        const int word = pm_lowest_bit(occupied);
        columns[found++] = (uint32_t)(64 * word + pm_lowest_bit(rows[word]));
        rows[word] &= rows[word] - 1;
        occupied ^= (uint64_t)(rows[word] == 0) << word;
    }
    return found;
}

/* The queries take turns, as each digit has to wait for the one before. */
TARGET static PM_INLINE void select_rows(pm_bit_tile *tile, bit_query *queries, int num_digits, const int words) {
    for (int digit = num_digits - 1; digit >= 0; digit--)
        for (int q = 0; q < tile->count; q++) raise_bound(queries + q, digit, words, tile->k);
    for (int q = 0, total = 0; q < tile->count; q++) tile->ends[q] = total += list_rows(queries[q].rows[REACHED], words, tile->listed + total);
}

TARGET static PM_INLINE void measure_listed(pm_bit_tile *tile, const int width) {
    uint32_t *const listed = tile->listed;
    for (int q = 0, n = 0; q < tile->count; q++)
        for (const int end = tile->ends[q]; n < end; n++)
            listed[n] += PM_TILE * (uint32_t)bit_distance(tile->queries[q], tile->train + (size_t)listed[n] * width, width);
}

TARGET static void bit_shortlist(pm_bit_tile *tile) {
    const int width = tile->width, num_digits = pm_score_digits(width);
    const int words = (tile->columns + 64 * BIT_WORDS - 1) / (64 * BIT_WORDS) * BIT_WORDS;
    bit_query queries[PM_BIT_BLOCK];
    for (int q = 0; q < tile->count; q++) {
        uint64_t *own = (uint64_t *)(tile->workspace + q * pm_bit_workspace(width)), *scores = own + 3 * TILE_WORDS;
        const bit_query query = {(uint32_t *)(scores + num_digits * TILE_WORDS), 0, 0, scores, {own, own + TILE_WORDS}, own + 2 * TILE_WORDS};
        queries[q] = query;
        list_planes(queries + q, tile->queries[q], width);
        for (int word = 0; word < words; word += BIT_WORDS) {
            bits_store(query.rows[REACHED] + word, bits_load(tile->allowed[q] + word));
            bits_store(query.rows[PASSED] + word, bits_fill(0));
        }
    }
    for (int first = 0; first < words; first += STRIPE_WORDS) {
        const uint8_t *stripe = tile->stripes + first / STRIPE_WORDS * pm_stripe_bytes(width);
        for (const bit_query *query = queries; query < queries + tile->count; query++)
            for (int word = 0; word < STRIPE_WORDS && first + word < words; word += WAYS * BIT_WORDS) {
                uint64_t *scores = query->scores + first + word;
                /* With a constant count, as for ORB, AKAZE and BRISK, the digits stay in registers. */
                if (num_digits == 9) score_rows(query, stripe + 8 * word, width, 9, scores);
                else if (num_digits == 10) score_rows(query, stripe + 8 * word, width, 10, scores);
                else score_rows(query, stripe + 8 * word, width, num_digits, scores);
            }
    }
    /* With a constant length, as for 500 and for 2,000 rows, the loops unroll. */
    if (words == STRIPE_WORDS) select_rows(tile, queries, num_digits, STRIPE_WORDS);
    else if (words == TILE_WORDS) select_rows(tile, queries, num_digits, TILE_WORDS);
    else select_rows(tile, queries, num_digits, words);
    if (width == PM_SKETCH_WIDTH) measure_listed(tile, PM_SKETCH_WIDTH); /* ORB's, unrolled */
    else measure_listed(tile, width);
}
