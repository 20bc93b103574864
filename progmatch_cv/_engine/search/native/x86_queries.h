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
 * compares it with a whole vector of train rows. */
TARGET static inline const __m128i *nibble_tables(const pm_tile *tile) {
    const __m128i nibbles = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    const __m128i counts = _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
    __m128i *tables = tile->workspace, by_nibble[16];
    for (char value = 0; value < 16; value++)
        by_nibble[(int)value] = _mm_shuffle_epi8(counts, _mm_xor_si128(nibbles, _mm_set1_epi8(value)));
    for (int i = 0; i < tile->width; i++)
        for (int q = 0; q < PM_BLOCK; q++) {
            uint8_t byte = tile->queries[q][i];
            tables[2 * i * PM_BLOCK + q] = by_nibble[byte & 15];
            tables[(2 * i + 1) * PM_BLOCK + q] = by_nibble[byte >> 4];
        }
    return tables;
}
