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
