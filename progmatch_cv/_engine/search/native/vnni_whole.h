/* The exact L2 search of floats that are whole numbers from 0 to 255, as bytes: four times as many to a vector. */
#include "whole_numbers.h"

enum { MIDDLE = 128 }; /* One side of a product is signed, so the queries are lowered by this. */

/* Writes a row's entries, less the `shift`, as bytes. Returns the sum of entry * (entry - `lowering`). */
TARGET static inline int32_t as_bytes(const float *restrict row, int width, int shift, int lowering, uint8_t *restrict bytes) {
    int32_t sum = 0;
    for (int i = 0; i < width; i++) {
        const int entry = (int)row[i];
        bytes[i] = (uint8_t)(entry - shift);
        sum += entry * (entry - lowering);
    }
    return sum;
}

/* A panel has each row's first four entries, then each one's next four, and last their own parts of a squared distance. */
TARGET static void pack_whole(const float *rows, int count, int width, uint8_t *panel) {
    uint8_t bytes[PM_WIDEST_WHOLE + sizeof(int32_t)];
    if (count < PM_PANEL) memset(panel, 0, PM_PANEL * (width + sizeof(int32_t)));
    for (int row = 0; row < count; row++) {
        const int32_t term = as_bytes(rows + row * width, width, 0, 2 * MIDDLE, bytes);
        memcpy(bytes + width, &term, sizeof term);
        for (int i = 0; i <= width; i += 4) memcpy(panel + i * PM_PANEL + 4 * row, bytes + i, 4);
    }
}

TARGET static void whole_tile(const pm_tile *tile) {
    const int width = tile->width / (int)sizeof(float);
    uint8_t queries[PM_BLOCK][PM_WIDEST_WHOLE];
    const uint8_t *const rows[PM_BLOCK] = {queries[0], queries[1], queries[2], queries[3]};
    int32_t lengths[PM_BLOCK];
    for (int q = 0; q < PM_BLOCK; q++) lengths[q] = as_bytes((const float *)tile->queries[q], width, MIDDLE, 0, queries[q]);
    for (int column = 0; column < tile->columns; column += PM_PANEL) {
        const uint8_t *panel = tile->panels + (size_t)column * pm_whole_bytes(width);
        __m512i sums[PM_BLOCK][PARTS] = {0};
        add_products(sums, rows, panel, width);
        for (int q = 0; q < PM_BLOCK; q++)
            for (int part = 0; part < PARTS; part++) {
                const __m512i both = _mm512_add_epi32(load(panel + width * PM_PANEL + 64 * part), _mm512_set1_epi32(lengths[q]));
                floats_store(tile->distances + q * PM_TILE + column + 16 * part,
                             _mm512_cvtepi32_ps(_mm512_sub_epi32(both, _mm512_add_epi32(sums[q][part], sums[q][part]))));
            }
    }
    make_keys(tile);
}
