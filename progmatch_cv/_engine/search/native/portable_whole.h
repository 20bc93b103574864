/* The exact L2 search of floats that are whole numbers from 0 to 255, as 16-bit integers. See also avx2_whole.h. */
#include "whole_numbers.h"

/* Returns the squared length. */
static inline int32_t as_words(const float *restrict row, int width, int16_t *restrict words) {
    int32_t length = 0;
    for (int i = 0; i < width; i++) words[i] = (int16_t)(int)row[i];
    for (int i = 0; i < width; i++) length += words[i] * words[i];
    return length;
}

/* A panel has its rows' squared lengths, and then the rows. */
static void pack_whole(const float *rows, int count, int width, uint8_t *panel) {
    int32_t *lengths = (int32_t *)panel;
    for (int row = 0; row < count; row++) lengths[row] = as_words(rows + row * width, width, (int16_t *)(lengths + PM_PANEL) + row * width);
}

static void whole_tile(const pm_tile *tile) {
    const int width = tile->width / (int)sizeof(float);
    int16_t queries[PM_BLOCK][PM_WIDEST_WHOLE];
    int32_t own[PM_BLOCK];
    for (int q = 0; q < PM_BLOCK; q++) own[q] = as_words((const float *)tile->queries[q], width, queries[q]);
    for (int column = 0; column < tile->columns; column++) {
        const int32_t *lengths = (const int32_t *)tile->panels + column / PM_PANEL * PM_PANEL * (width / 2 + 1);
        const int16_t *train = (const int16_t *)(lengths + PM_PANEL) + column % PM_PANEL * width;
        int32_t products[PM_BLOCK] = {0};
        for (int i = 0; i < width; i++)
            for (int q = 0; q < PM_BLOCK; q++) products[q] += queries[q][i] * train[i];
        for (int q = 0; q < PM_BLOCK; q++) tile->distances[q * PM_TILE + column] = (float)(own[q] + lengths[column % PM_PANEL] - 2 * products[q]);
    }
    make_keys(tile);
}
