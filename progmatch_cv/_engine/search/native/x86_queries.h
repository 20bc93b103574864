/* Lays a block of queries out so that the AVX2 and AVX-512 loops broadcast them by plain loads. */

/* Each pair of entries twice over, since a 16-bit broadcast would cost a shuffle. */
TARGET static inline const int32_t *doubled_pairs(const pm_tile *tile) {
    uint32_t *pairs = tile->workspace;
    const int count = tile->width / 2;
    for (int q = 0; q < PM_BLOCK; q++) {
        const uint8_t *query = tile->queries[q];
        for (int i = 0; i < count; i++) {
            uint16_t pair;
            memcpy(&pair, query + 2 * i, sizeof pair);
            pairs[q * count + i] = pair * 0x10001u;
        }
    }
    return (const int32_t *)pairs;
}

/* For each nibble of each query, its distances to the 16 possible nibbles. One shuffle then
 * compares it with a whole vector of train rows. A table serves one query, or two in the halves of its bytes. */
TARGET static inline const __m128i *nibble_tables(const pm_tile *tile, int sharing) {
    const __m128i nibbles = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    const __m128i counts = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
    __m128i *tables = tile->workspace, by_nibble[16];
    for (char value = 0; value < 16; value++)
        by_nibble[(int)value] = _mm_shuffle_epi8(counts, _mm_xor_si128(nibbles, _mm_set1_epi8(value)));
    const int count = PM_BLOCK / sharing, width = tile->width;
    for (int table = 0; table < count; table++) {
        const uint8_t *low = tile->queries[table * sharing], *high = tile->queries[table * sharing + sharing - 1];
        for (int i = 0; i < width; i++)
            for (int half = 0; half < 2; half++) {
                const __m128i second = sharing == 2 ? _mm_slli_epi16(by_nibble[high[i] >> 4 * half & 15], 4) : _mm_setzero_si128();
                tables[(2 * i + half) * count + table] = _mm_or_si128(by_nibble[low[i] >> 4 * half & 15], second);
            }
    }
    return tables;
}
