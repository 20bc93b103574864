/* Loops that the compiler vectorises by itself, compiled once for each instruction set.
 * The including file defines TARGET, `at_most`, `count_bits` and the macros for vectors of floats and of bits. */
#include <math.h>

#ifndef __GNUC__
#define restrict __restrict
#endif

#include "kernel_bits.h"

TARGET static inline uint16_t lesser(uint16_t a, uint16_t b) { return a < b ? a : b; }

/* Lists the columns that may be among the k nearest. The k-th smallest of the lanes' minima
 * bounds the k-th smallest key, so few pass and the heap sees hardly more than it keeps. */
TARGET static int shortlist(const uint16_t *restrict keys, int count, int k, uint16_t limit, uint16_t *restrict columns) {
    uint16_t least[PM_KEY_LANES];
    memset(least, 0xff, sizeof least);
    for (size_t first = 0; first < (size_t)count; first += PM_PANEL) {
        PM_NO_UNROLL
        for (int lane = 0; lane < PM_KEY_LANES; lane++)
            least[lane] = lesser(least[lane], lesser(keys[first + lane], keys[first + PM_KEY_LANES + lane]));
    }
    if (k <= PM_KEY_LANES) {
        int16_t shifted[PM_KEY_LANES], nearer[PM_KEY_LANES] = {0}; /* x86 compares only signed numbers in one step */
        uint16_t bound = 0;
        for (int lane = 0; lane < PM_KEY_LANES; lane++) shifted[lane] = (int16_t)(least[lane] ^ 0x8000);
        for (int other = 0; other < PM_KEY_LANES; other++)
            for (int lane = 0; lane < PM_KEY_LANES; lane++) nearer[lane] -= -(shifted[other] < shifted[lane]);
        for (int lane = 0; lane < PM_KEY_LANES; lane++) {
            const uint16_t among = least[lane] & (uint16_t)-(nearer[lane] < (int16_t)k);
            bound = among > bound ? among : bound;
        }
        limit = lesser(bound, limit);
    }
    /* Two passes, because a branch on each panel would be mispredicted at each hit. */
    uint64_t hits[PM_TILE / PM_PANEL], occupied = 0;
    for (int panel = count / PM_PANEL - 1; panel >= 0; panel--) {
        hits[panel] = at_most(keys + panel * PM_PANEL, limit);
        occupied += occupied + (hits[panel] != 0);
    }
    int found = 0;
    while (occupied) { /* a round takes each panel's first hit, as most have no second */
        uint64_t left = 0;
        for (; occupied; occupied &= occupied - 1) {
            const int panel = pm_lowest_bit(occupied);
            columns[found++] = (uint16_t)(panel * PM_PANEL + pm_lowest_bit(hits[panel]));
            hits[panel] &= hits[panel] - 1;
            left |= (uint64_t)(hits[panel] != 0) << panel;
        }
        occupied = left;
    }
    return found;
}

/* The leading bits of a float that is not negative sort as the float does. */
TARGET static inline void make_keys(const pm_tile *tile) {
    for (int q = 0; q < PM_BLOCK; q++) {
        const float *restrict distances = tile->distances + q * PM_TILE;
        uint16_t *restrict keys = tile->keys + q * PM_TILE;
        for (int column = 0, count = tile->columns; column < count; column++)
            keys[column] = (uint16_t)(pm_load32(distances + column) >> 15);
    }
}

TARGET static inline void float_tile(const pm_tile *tile, int squared) {
    const size_t width = (size_t)tile->width / sizeof(float);
    for (int column = 0; column < tile->columns; column += 2 * FLOAT_LANES) {
        const float *train = (const float *)tile->panels + column / PM_PANEL * PM_PANEL * width + column % PM_PANEL;
        floats sums[PM_BLOCK][2];
        for (int q = 0; q < PM_BLOCK; q++) sums[q][0] = sums[q][1] = floats_fill(0);
        for (size_t i = 0; i < width; i++)
            for (int q = 0; q < PM_BLOCK; q++)
                for (int half = 0; half < 2; half++) {
                    floats gap = floats_subtract(floats_fill(((const float *)tile->queries[q])[i]),
                                                 floats_load(train + i * PM_PANEL + half * FLOAT_LANES));
                    sums[q][half] = squared ? floats_add_square(sums[q][half], gap) : floats_add_size(sums[q][half], gap);
                }
        for (int q = 0; q < PM_BLOCK; q++)
            for (int half = 0; half < 2; half++)
                floats_store(tile->distances + q * PM_TILE + column + half * FLOAT_LANES, sums[q][half]);
    }
    make_keys(tile);
}

TARGET static void l1_tile(const pm_tile *tile) { float_tile(tile, 0); }
TARGET static void l2_tile(const pm_tile *tile) { float_tile(tile, 1); }

/* The order of these sums is fixed, so that every instruction set gives the same result. */
enum { SUM_PARTS = PM_ALIGN / FLOAT_LANES };

TARGET static inline float sum_of_gaps(const float *first, const float *second, int width, int squared) {
    floats sums[SUM_PARTS];
    float lanes[PM_ALIGN], rest = 0;
    int i = 0;
    for (int part = 0; part < SUM_PARTS; part++) sums[part] = floats_fill(0);
    for (; i + PM_ALIGN <= width; i += PM_ALIGN)
        for (int part = 0; part < SUM_PARTS; part++) {
            floats gap = floats_load(first + i + part * FLOAT_LANES);
            if (second) gap = floats_subtract(gap, floats_load(second + i + part * FLOAT_LANES));
            sums[part] = floats_add_size(sums[part], squared ? floats_multiply(gap, gap) : gap);
        }
    for (; i < width; i++) {
        float gap = second ? first[i] - second[i] : first[i];
        rest += squared ? gap * gap : fabsf(gap);
    }
    for (int part = 0; part < SUM_PARTS; part++) floats_store(lanes + part * FLOAT_LANES, sums[part]);
    for (int lane = 0; lane < 4; lane++) lanes[lane] = (lanes[lane] + lanes[lane + 8]) + (lanes[lane + 4] + lanes[lane + 12]);
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) + rest;
}

TARGET static float float_distance(const float *first, const float *second, int width, int squared) {
    return squared ? sum_of_gaps(first, second, width, 1) : sum_of_gaps(first, second, width, 0);
}

#include "kernel_coding.h"

TARGET static inline int code_distance(const uint8_t *first, const uint8_t *second, int width) {
    int sum = 0;
    for (int i = 0; i < width; i++) {
        int16_t gap = (int16_t)((int8_t)first[i] - (int8_t)second[i]);
        sum += gap * gap;
    }
    return sum;
}

/* Replaces the keys of some columns, which came from sketches, by the distances of the codes. The usual widths unroll. */
TARGET static void measure_codes(const uint8_t *query, const uint8_t *train, int width, const uint16_t *columns, int count, uint16_t *keys) {
    for (int i = 0; i < count; i++) {
        const uint8_t *row = train + (size_t)columns[i] * width;
        keys[columns[i]] = (uint16_t)(width == 64 ? code_distance(query, row, 64) : width == 128 ? code_distance(query, row, 128)
                                                                                   : code_distance(query, row, width));
    }
}

/* Sketches and ORB's rows have one width, which unrolls. */
TARGET static void scan_codes(const uint8_t *restrict query, const uint8_t *restrict rows, int width, int count, uint16_t *restrict distances) {
    if (width == PM_SKETCH_WIDTH)
        for (size_t i = 0; i < (size_t)count; i++) distances[i] = (uint16_t)code_distance(query, rows + i * PM_SKETCH_WIDTH, PM_SKETCH_WIDTH);
    else
        for (size_t i = 0; i < (size_t)count; i++) distances[i] = (uint16_t)code_distance(query, rows + i * width, width);
}

TARGET static void scan_bits(const uint8_t *restrict query, const uint8_t *restrict rows, int width, int count, uint16_t *restrict distances) {
    if (width == PM_SKETCH_WIDTH)
        for (size_t i = 0; i < (size_t)count; i++) distances[i] = (uint16_t)bit_distance(query, rows + i * PM_SKETCH_WIDTH, PM_SKETCH_WIDTH);
    else
        for (size_t i = 0; i < (size_t)count; i++) distances[i] = (uint16_t)bit_distance(query, rows + i * width, width);
}

#define COMMON_FUNCTIONS \
    l1_tile, l2_tile, shortlist, bit_shortlist, measure_codes, take_roots, encode, float_distance, \
    code_distance, bit_distance, scan_codes, scan_bits
